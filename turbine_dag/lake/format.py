"""The version of the lake's format."""

import json
from pathlib import Path

from turbine_dag.errors import InputError
from turbine_dag.lake.atomic import write_atomically

FORMAT_VERSION = 2
"""Format 2 records how each parsed chunk was read, and holds rows that format 1 would delete."""
_FILE = "format.json"


def check_format(lake: Path) -> None:
    """Refuse a lake that a later release wrote, before anything touches it."""
    if (version := _version(lake)) > FORMAT_VERSION:
        raise InputError(
            f"{lake} is in format {version}, and this release reads up to format "
            f"{FORMAT_VERSION}. Upgrade turbine-dag. The lake was not changed."
        )


def mark_format(lake: Path) -> None:
    """Call it before any write, so that an earlier release leaves the lake alone from then on."""
    if _version(lake) < FORMAT_VERSION:
        write_atomically(lake / _FILE, json.dumps({"format_version": FORMAT_VERSION}))


def _version(lake: Path) -> int:
    try:
        return int(json.loads((lake / _FILE).read_text())["format_version"])
    except FileNotFoundError:
        return 0
    except (ValueError, KeyError, TypeError):
        raise InputError(
            f"{lake / _FILE} is damaged. Restore it from a backup; it should read "
            f'{{"format_version": {FORMAT_VERSION}}} for a lake that this release wrote.'
        ) from None
