"""Remembers that a farm was up to date, so that `run` can see so without loading Dagster."""

import sys
from collections.abc import Sequence
from pathlib import Path

from turbine_dag.farm.folder import Farm
from turbine_dag.farm.versions import code_version
from turbine_dag.ingest.polling import latest_requests
from turbine_dag.ingest.survey import FoundFile
from turbine_dag.lake.atomic import files_under, write_atomically
from turbine_dag.lake.marks import digest, file_digest
from turbine_dag.reading.cells.files import is_clutter

_BUILT = ("lake", "models", "report")
_RULES = ("*.toml", "layouts/*.toml", "taxonomy/*")


def inputs_version(farm: Farm, found: Sequence[FoundFile]) -> str:
    """Take it before a run, so that a file that arrives during the run is not missed."""
    return digest(
        code_version(),
        _installed_libraries(),
        [(file.path, file.size, file.mtime_ns) for file in found],
        latest_requests(farm),
        [(addition.name, addition.version, addition.problem) for addition in farm.additions],
        farm.dbt_version,
        [(path.name, file_digest(path)) for path in _rule_files(farm)],
    )


def is_settled(farm: Farm, inputs: str) -> bool:
    path = _stamp_file(farm)
    was, _, built = (path.read_text() if path.exists() else "").partition(" ")
    return was == inputs and built == digest(_built_files(farm))


def mark_settled(farm: Farm, inputs: str) -> None:
    write_atomically(_stamp_file(farm), f"{inputs} {digest(_built_files(farm))}")


def _rule_files(farm: Farm) -> list[Path]:
    paths = (path for pattern in _RULES for path in sorted(farm.folder.glob(pattern)))
    return [path for path in paths if path.is_file() and not is_clutter(path.name)]


def _installed_libraries() -> list[str]:
    """An upgrade may make stored models unreadable, and a new extra adds models."""
    return sorted({info.name for folder in sys.path for info in Path(folder).glob("*.dist-info")})


def _stamp_file(farm: Farm) -> Path:
    return farm.cache / "settled"


def _built_files(farm: Farm) -> list[tuple[str, int, int]]:
    files = (file for name in _BUILT for file in files_under(farm.folder / name))
    statuses = {file.path: file.stat() for file in files if not file.name.startswith(".")}
    return sorted((path, s.st_size, s.st_mtime_ns) for path, s in statuses.items())
