"""Which export files and queries a farm's sources name right now."""

import os
import time
from dataclasses import dataclass
from fnmatch import fnmatchcase
from pathlib import Path

from turbine_dag.farm.folder import Farm
from turbine_dag.farm.versions import code_version, folder_version
from turbine_dag.lake.marks import digest
from turbine_dag.reading.cells.files import find_files
from turbine_dag.reading.settings import WHEREABOUTS, Source


@dataclass(frozen=True)
class Found:
    path: str
    """A query's label, or a file's path: relative inside the farm, so that it can be moved."""
    source: Source
    order: int
    settings: str


@dataclass(frozen=True)
class FoundFile(Found):
    location: Path
    siblings: list[Path]
    size: int
    mtime_ns: int
    age_seconds: float
    """Since it was last written, copied or, except on Windows, renamed."""


def survey(farm: Farm) -> list[FoundFile]:
    """A file that two sources of one kind name is read as the later one says."""
    found = {}
    for order, source in enumerate(farm.sources):
        settings = settings_version(farm, source)
        locations = [] if source.url else find_files(source.path, farm.folder)
        for location in locations:
            try:
                status = location.stat()
            except FileNotFoundError:  # Archived this very moment.
                continue
            path = _as_recorded(farm, location)
            found[source.kind, path] = FoundFile(
                location=location,
                path=path,
                source=source,
                order=order,
                siblings=locations,
                settings=settings,
                size=status.st_size,
                mtime_ns=status.st_mtime_ns,
                age_seconds=age_of(status, time.time()),
            )
    return list(found.values())


def queries(farm: Farm) -> list[Found]:
    found = {
        (source.kind, source.label): Found(source.label, source, n, settings_version(farm, source))
        for n, source in enumerate(farm.sources)
        if source.url
    }
    return list(found.values())


def settings_version(farm: Farm, source: Source) -> str:
    """Changes with the settings, layouts and code that decide what a source's rows mean."""
    return digest(
        code_version("reading", "signals.toml"),
        folder_version(farm.folder / "layouts"),
        source.model_dump(exclude=WHEREABOUTS),
        source.stated_stamps,
    )


def age_of(status: os.stat_result, now: float) -> float:
    """A copy keeps its mtime, which may even lie ahead, and on Windows ctime is of creation."""
    return now - max(status.st_ctime, status.st_mtime if status.st_mtime <= now else 0)


def would_find(farm: Farm, source: Source, path: str) -> bool:
    """Whether a source would name a file that was at `path`, if it were still there."""
    if source.url:
        return False
    pattern = _as_recorded(farm, farm.folder / os.path.expanduser(source.path))  # noqa: PTH111
    places = (place.as_posix() for place in (Path(path), *Path(path).parents))
    return any(place == pattern or _matches(place, pattern) for place in places)


def _matches(path: str, pattern: str) -> bool:
    if "**" in pattern:
        return fnmatchcase(path, pattern.replace("**/", "*"))
    return path.count("/") == pattern.count("/") and fnmatchcase(path, pattern)


def _as_recorded(farm: Farm, location: Path) -> str:
    is_inside = location.is_relative_to(farm.folder)
    return (location.relative_to(farm.folder) if is_inside else location).as_posix()
