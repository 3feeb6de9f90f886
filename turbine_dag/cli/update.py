"""Updating a farm from the terminal: checks first, one run at a time, with progress."""

import logging
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from datetime import UTC, datetime
from functools import partial

import typer
from filelock import FileLock, Timeout
from rich.console import Console
from rich.status import Status

from turbine_dag.cli import launcher
from turbine_dag.cli.summary import plain, print_summary
from turbine_dag.cli.telling import telling
from turbine_dag.events.taxonomy import load_taxonomy
from turbine_dag.farm.folder import Farm
from turbine_dag.farm.settled import inputs_version, is_settled, mark_settled
from turbine_dag.ingest.intake import check_sources
from turbine_dag.ingest.polling import request_fetch
from turbine_dag.ingest.survey import survey
from turbine_dag.ingest.tables import SOURCE_FILES
from turbine_dag.lake.atomic import remove_abandoned_drafts
from turbine_dag.lake.names import Partition
from turbine_dag.unattended.health import editing_health, run_failed

_WORTH_A_LINE_SECONDS = 0.25


def update(
    farm: Farm,
    selection: Sequence[str] = (),
    retrain: bool = False,
    rebuild: Callable[[Partition], bool] | None = None,
) -> None:
    console = Console(file=sys.stdout, highlight=False, markup=False, emoji=False)
    # A mistake in a selection is seen by whoever typed it.
    with telling(farm, None if selection else partial(run_failed, "")), only_run(farm):
        load_taxonomy(farm.folder / "taxonomy")
        request_fetch(farm)
        found = survey(farm)
        check_sources(farm, found)
        inputs = inputs_version(farm, found)
        runs, failed = 0, dict[str, str]()
        if retrain or rebuild or selection or not is_settled(farm, inputs):
            with _showing_progress(console):
                runs, failed = launcher.refresh(farm, selection, retrain, rebuild)
            remove_abandoned_drafts(farm.folder)
        set_aside = farm.lake.read(SOURCE_FILES)["problem"].drop_nulls()
        trouble = [
            *(f"Set aside: {why}" for why in set_aside),
            *(f"Error: {why}" for why in failed.values()),
        ]
        if not selection:
            with editing_health(farm.folder) as health:
                failures = [run_failed(step, why) for step, why in failed.items()]
                health.note_up_to_date(failures, datetime.now(UTC))
        if not (selection or trouble):
            mark_settled(farm, inputs)
    if not runs:
        console.print("Everything is up to date.")
    if not selection:
        print_summary(farm, console)
    for problem in trouble:
        typer.echo(plain(problem).plain, err=True)
    if trouble:
        raise typer.Exit(1)


@contextmanager
def only_run(farm: Farm) -> Iterator[None]:
    lock = FileLock(farm.run_lock)
    try:
        lock.acquire(blocking=False)
    except Timeout:
        typer.echo("Another run is working on this farm. Waiting for it to finish.")
        lock.acquire()
    try:
        yield
    finally:
        lock.release()


class _Progress(logging.Handler):
    """A line for each step that took time, and a spinner for what is under way."""

    def __init__(self, status: Status) -> None:
        super().__init__()
        self.status = status
        self.step, self.seconds = "", 0.0

    def emit(self, record: logging.LogRecord) -> None:
        message = record.getMessage()
        if message.partition(" ")[0] != self.step:  # One step may take several Dagster runs.
            self.print_time()
        if record.levelno >= logging.WARNING:
            self.status.console.print(plain(message), soft_wrap=True)
        elif (seconds := getattr(record, "seconds", None)) is None:
            self.status.update(plain(message))
        else:
            self.step, self.seconds = message, self.seconds + seconds

    def print_time(self) -> None:
        if self.seconds >= _WORTH_A_LINE_SECONDS:
            self.status.console.print(f"  {self.step:<32}{self.seconds:6.1f} s", style="dim")
        self.step, self.seconds = "", 0.0


@contextmanager
def _showing_progress(console: Console) -> Iterator[None]:
    logger = logging.getLogger("turbine_dag.progress")
    with console.status("Starting Dagster") as status:
        handler = _Progress(status)
        logger.addHandler(handler)
        logger.setLevel(logging.INFO)
        logger.propagate = False
        try:
            yield
        finally:
            handler.print_time()
            logger.removeHandler(handler)
