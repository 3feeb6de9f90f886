"""Makes sure that the farm's channels hear how a command ended, however it ended."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from datetime import UTC, datetime
from pathlib import Path

import typer
from filelock import FileLock, Timeout

from turbine_dag.errors import InputError
from turbine_dag.farm.folder import Farm
from turbine_dag.unattended.announcing import announce
from turbine_dag.unattended.health import (
    Condition,
    editing_health,
    service_lock,
    service_stopped,
)
from turbine_dag.unattended.stored import stored_file


def open_or_tell(folder: Path) -> Farm:
    """Open a farm. If it has been broken since it last ran, say so to its channels too."""
    try:
        return Farm.open(folder)
    except InputError:
        if stored_file(folder, "").is_dir() or (folder / "farm.toml").is_file():
            _tell(folder.resolve())
        raise


@contextmanager
def telling(farm: Farm, failure: Callable[[str], Condition] | None) -> Iterator[None]:
    """Send what is new when the block ends. An error in it is noted as `failure`."""
    try:
        yield
    except Exception as error:
        why = str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
        with suppress(OSError), editing_health(farm.folder) as health:
            is_noted = any(why in episode.condition.text for episode in health.open_episodes)
            if failure and not is_noted:
                health.note([failure(why)], datetime.now(UTC))
        _tell(farm.folder)
        raise
    _tell(farm.folder)


@contextmanager
def in_service(farm: Farm) -> Iterator[None]:
    """Mark the farm as served, so that even a service that is killed outright is missed."""
    _tell(farm.folder)  # If the last one was killed, only now can that be seen.
    try:
        lock = FileLock(service_lock(farm.folder)).acquire(timeout=2)
    except Timeout:
        raise InputError(
            f"`ui` or `cluster` is already running on {farm.folder}. Stop that one first."
        ) from None
    with lock, telling(farm, service_stopped):
        _mark_served(farm, True)
        try:
            yield
        finally:
            _mark_served(farm, False)


def _mark_served(farm: Farm, is_served: bool) -> None:
    with editing_health(farm.folder) as health:
        health.is_served = is_served


def _tell(folder: Path) -> None:
    try:
        _, problems = announce(folder)
    except OSError as error:  # A full disk must not hide the command's own error.
        problems = [f"No message could be sent: {error}."]
    for problem in problems:
        typer.echo(problem, err=True)
