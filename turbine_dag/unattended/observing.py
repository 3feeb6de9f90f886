"""Looks for what can go wrong with a farm though no run fails."""

import os
from collections.abc import Iterator
from contextlib import suppress
from datetime import datetime, timedelta
from itertools import takewhile
from pathlib import Path

from turbine_dag.errors import InputError
from turbine_dag.farm.folder import Farm
from turbine_dag.ingest.tables import SOURCE_FILES, TURBINES
from turbine_dag.report.data import ReportData
from turbine_dag.unattended.freshness import silent_turbines
from turbine_dag.unattended.health import Condition, Health, service_lock, service_stopped
from turbine_dag.unattended.settings import AutomationSettings
from turbine_dag.unattended.stored import is_held


def observe(folder: Path, health: Health, now: datetime) -> Farm | None:
    """Note in `health` what is wrong now. Returns the farm, if it can be read.

    What cannot be looked at stays as it was: a broken farm.toml ends no other condition.
    """
    with suppress(OSError):  # A monitor may have no right to take the lock.
        if health.is_served and not is_held(service_lock(folder)):
            health.is_served = False
            health.note([service_stopped("It was killed, or its computer lost power.")], now)
    try:
        farm = Farm.open(folder)
        health.note(_missing_sources(farm), now, ["source_missing"])
        if farm.lake.path(SOURCE_FILES).exists():
            health.note(_set_aside(farm), now, ["file_set_aside"])
        if farm.lake.path(TURBINES).exists():
            health.note(_silences(farm, now), now, ["stale_data", "turbine_silent"])
    except (InputError, OSError) as error:
        ending = "The farm can be read again."
        health.note([Condition(kind="farm_unreadable", text=str(error), ending=ending)], now)
        return None
    health.note([], now, ["farm_unreadable"])
    return farm


def data_end(farm: Farm) -> datetime | None:
    return ReportData(lambda table: farm.lake.read(table).lazy(), farm.sections).latest


def minute(time: datetime) -> str:
    return f"{time:%Y-%m-%d %H:%M} UTC"


def _missing_sources(farm: Farm) -> Iterator[Condition]:
    for source in farm.sources:
        if source.path and not _can_be_reached(farm.folder, source.path):
            yield Condition(
                kind="source_missing",
                subject=source.path,
                text=f"The {source.kind} source {source.path} is gone, or may not be read. "
                "Bring it back, or correct or remove that [[source]] in farm.toml.",
                ending=f"The {source.kind} source {source.path} is no longer missing.",
                details={"path": source.path},
            )


def _can_be_reached(base: Path, pattern: str) -> bool:
    """Of a glob, only the folder that it starts in must exist: its files may all be archived."""
    path = Path(os.path.expanduser(pattern))  # noqa: PTH111 (pathlib's raises on an unknown ~name)
    fixed = takewhile(lambda part: not set(part) & set("*?["), path.parts)
    return any(os.access(place, os.R_OK) for place in (base / path, base.joinpath(*fixed)))


def _set_aside(farm: Farm) -> Iterator[Condition]:
    files = farm.lake.read(SOURCE_FILES).drop_nulls("problem")
    for path, problem in files.select("path", "problem").iter_rows():
        yield Condition(
            kind="file_set_aside",
            subject=path,
            text=problem,
            ending=f"{path} is no longer unreadable.",
            details={"path": path},
        )


def _silences(farm: Farm, now: datetime) -> Iterator[Condition]:
    settings, last = farm.settings(AutomationSettings), data_end(farm)
    if last and now - last > timedelta(hours=settings.silent_hours):
        yield Condition(
            kind="stale_data",
            text=f"The data ends at {minute(last)}, over {settings.silent_hours:g} hours ago. "
            "Check that exports still arrive.",
            ending="The data is recent again.",
            details={"last_time": last.isoformat()},
        )
    for turbine, own in silent_turbines(farm.lake.read(TURBINES), settings).iter_rows():
        yield Condition(
            kind="turbine_silent",
            subject=turbine,
            text=f"{turbine} has sent no data since {minute(own)}, while other turbines have.",
            ending=f"{turbine} is no longer silent.",
            details={"turbine": turbine, "last_time": own.isoformat()},
        )
