"""Which export files a farm's sources name right now."""

import time
from dataclasses import dataclass
from pathlib import Path

from turbine_dag.farm.folder import Farm
from turbine_dag.farm.versions import code_version, folder_version
from turbine_dag.lake.marks import digest
from turbine_dag.reading.files import find_files
from turbine_dag.reading.settings import Source


@dataclass(frozen=True)
class FoundFile:
    location: Path
    path: str
    """Relative to the farm if the file lies inside it, so that the farm can be moved."""
    source: Source
    order: int
    siblings: list[Path]
    settings: str
    size: int
    mtime_ns: int
    age_seconds: float
    """Since it was last written or renamed. A copy keeps its old mtime, but not its ctime."""


def survey(farm: Farm) -> list[FoundFile]:
    """A file that two sources of one kind name is read as the later one says."""
    reader = code_version("reading", "signals.toml"), folder_version(farm.folder / "layouts")
    found = {}
    for order, source in enumerate(farm.sources):
        settings = digest(reader, source.model_dump(exclude={"path"}), source.stated_stamps)
        locations = find_files(source.path, farm.folder)
        for location in locations:
            try:
                status = location.stat()
            except FileNotFoundError:  # Archived this very moment.
                continue
            is_inside = location.is_relative_to(farm.folder)
            path = (location.relative_to(farm.folder) if is_inside else location).as_posix()
            found[source.kind, path] = FoundFile(
                location=location,
                path=path,
                source=source,
                order=order,
                siblings=locations,
                settings=settings,
                size=status.st_size,
                mtime_ns=status.st_mtime_ns,
                age_seconds=time.time() - status.st_ctime,
            )
    return list(found.values())
