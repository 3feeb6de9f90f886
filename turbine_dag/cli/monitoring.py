"""`turbine-dag status` and `test-message`."""

import uuid
from datetime import UTC, datetime
from typing import Annotated

import typer

from turbine_dag.cli.run import FarmArgument
from turbine_dag.errors import InputError
from turbine_dag.wording import count


def status(
    folder: FarmArgument,
    as_json: Annotated[bool, typer.Option("--json", help="Print it as JSON.")] = False,
) -> None:
    """Say how old the data and the last good run are, and what is failing.

    Exits with 1 if anything is. It changes and sends nothing.
    """
    from turbine_dag.cli.summary import plain
    from turbine_dag.unattended.observing import minute
    from turbine_dag.unattended.status import farm_status

    def when(time: datetime | None, hours: float | None) -> str:
        return "none" if time is None or hours is None else f"{minute(time)}, {_ago(hours)}"

    found = farm_status(folder.resolve(), datetime.now(UTC))
    if as_json:
        typer.echo(found.model_dump_json(indent=2))
    else:
        is_unreadable = any(problem.kind == "farm_unreadable" for problem in found.problems)
        data = "unknown" if is_unreadable else when(found.data_until, found.data_age_hours)
        typer.echo(f"Latest data:   {data}")
        typer.echo(f"Last good run: {when(found.last_good_run, found.last_good_run_age_hours)}")
        typer.echo(
            "Nothing is failing." if found.ok else f"{count(len(found.problems), 'problem')}:"
        )
        for problem in found.problems:
            since = f" (since {minute(problem.since)})" if problem.since else ""
            typer.echo(plain(f"  {problem.text}{since}").plain)
    raise typer.Exit(0 if found.ok else 1)


def test_message(folder: FarmArgument) -> None:
    """Send a test message to each address in farm.toml, and say how that went."""
    from turbine_dag.farm.folder import Farm
    from turbine_dag.unattended.addresses import address_book
    from turbine_dag.unattended.delivery import DeliveryError
    from turbine_dag.unattended.messages import Message

    book = address_book(Farm.open(folder))
    if not any(book.addresses()):
        raise InputError(
            f"{folder / 'farm.toml'} names nobody to tell. Set `notify` under [automation]."
        )
    text = "This is a test. The farm's alerts and problems will arrive here."
    message, failures = Message(f"test-{uuid.uuid4().hex}", "test", text), 0
    for address in book.addresses():
        try:
            channels = address.channels()
        except DeliveryError as error:
            channels, failures = {}, failures + 1
            typer.echo(f"{address.label}: not sent, as {error}.")
        for channel in channels.values():
            try:
                channel.send(book.farm_name, message)
                typer.echo(f"{address.label} ({channel.service}): sent.")
            except DeliveryError as error:
                failures += 1
                typer.echo(f"{address.label} ({channel.service}): not sent, as {error}.")
    raise typer.Exit(1 if failures else 0)


def _ago(hours: float) -> str:
    if hours < 0:
        return "which is in the future"
    if hours < 2:
        return f"{count(int(hours * 60), 'minute')} ago"
    return f"{count(int(hours), 'hour') if hours < 48 else count(int(hours / 24), 'day')} ago"
