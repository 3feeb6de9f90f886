"""The version of the lake's format."""

import json
from pathlib import Path

from turbine_dag.errors import InputError
from turbine_dag.lake.atomic import write_atomically

FORMAT_VERSION = 1
_FILE = "format.json"


def check_format(lake: Path) -> None:
    """Refuse a lake that a later release wrote, before anything touches it."""
    try:
        version = int(json.loads((lake / _FILE).read_text())["format_version"])
    except FileNotFoundError:
        return
    except (ValueError, KeyError, TypeError):
        raise InputError(
            f"{lake / _FILE} is damaged. Restore it from a backup; it should read "
            f'{{"format_version": {FORMAT_VERSION}}} for a lake that this release wrote.'
        ) from None
    if version > FORMAT_VERSION:
        raise InputError(
            f"{lake} is in format {version}, and this release reads up to format "
            f"{FORMAT_VERSION}. Upgrade turbine-dag. The lake was not changed."
        )


def mark_format(lake: Path) -> None:
    if not (lake / _FILE).exists():
        write_atomically(lake / _FILE, json.dumps({"format_version": FORMAT_VERSION}))
