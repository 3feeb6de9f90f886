"""The addresses that a farm's messages go to, known even while its farm.toml is broken."""

import os
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import quote

from turbine_dag.errors import InputError
from turbine_dag.farm.folder import Farm
from turbine_dag.farm.settings import FarmSettings
from turbine_dag.lake.atomic import write_atomically
from turbine_dag.lake.marks import digest
from turbine_dag.toml_file import read_toml, validate
from turbine_dag.unattended.delivery import Channel, DeliveryError
from turbine_dag.unattended.settings import VARIABLE, AutomationSettings
from turbine_dag.unattended.stored import Stored, stored_file

WEBHOOK_URL = "webhook_url"


@dataclass(frozen=True)
class Address:
    label: str
    """Where it stands in farm.toml."""
    key: str
    """Names the record of what it was sent."""
    written: str = field(repr=False)

    def channels(self) -> dict[str, Channel]:
        """Raises `DeliveryError` if the address will not do."""
        from turbine_dag.unattended.services import channels_at  # Most farms need no Apprise.

        address = VARIABLE.sub(_from_environment, self.written)
        return channels_at(address, keeps_json=self.key == WEBHOOK_URL)


class AddressBook(Stored):
    farm_name: str = FarmSettings().name
    webhook_url: str | None = None
    notify: tuple[str, ...] = ()

    @classmethod
    def of(cls, farm_name: str, settings: AutomationSettings) -> "AddressBook":
        webhook = None if settings.webhook_url is None else str(settings.webhook_url)
        return cls(farm_name=farm_name, webhook_url=webhook, notify=settings.notify)

    def addresses(self) -> Iterator[Address]:
        if self.webhook_url:
            yield Address(WEBHOOK_URL, WEBHOOK_URL, self.webhook_url)
        for number, written in enumerate(self.notify, 1):
            yield Address(f"notify {number}", digest(written), written)


def address_book(farm: Farm) -> AddressBook:
    return AddressBook.of(farm.settings(FarmSettings).name, farm.settings(AutomationSettings))


def remember(folder: Path, book: AddressBook) -> None:
    with suppress(PermissionError):  # Another user wrote it.
        write_atomically(_remembered(folder), book.model_dump_json(), is_private=True)


def last_address_book(folder: Path) -> AddressBook:
    """From a broken farm.toml's [automation] if that part is sound, else as last remembered."""
    book = AddressBook.load(_remembered(folder))
    with suppress(InputError, KeyError):
        written = read_toml(folder / "farm.toml")[AutomationSettings.heading]
        return AddressBook.of(book.farm_name, validate(AutomationSettings, written, ""))
    return book


def _remembered(folder: Path) -> Path:
    return stored_file(folder, "addresses.json")


def _from_environment(variable: re.Match[str]) -> str:
    value = os.environ.get(variable[1], "").strip()
    if not value:
        raise DeliveryError(f"the environment variable {variable[1]} is not set. Set it")
    before, after = variable.string[: variable.start()], variable.string[variable.end() :]
    is_login = re.fullmatch(r"\w+://[^/?]*", before) and re.match(r"[^/?]*@", after)
    return quote(value, safe="") if is_login else value
