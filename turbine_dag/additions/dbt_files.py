"""The files of a farm's dbt/ folder, found without loading dbt."""

from pathlib import Path

from turbine_dag.lake.marks import digest, file_digest
from turbine_dag.reading.cells.files import is_clutter

FOLDER = "dbt"
_SUFFIXES = {".sql", ".yml", ".yaml", ".csv", ".md"}
_LEFT_BY_DBT = {"target", "logs", "dbt_packages"}


def dbt_files(farm: Path) -> list[Path]:
    """By their paths within the folder."""
    root = farm / FOLDER
    found = (path.relative_to(root) for path in root.rglob("*") if path.is_file())
    return sorted(
        path
        for path in found
        if path.suffix in _SUFFIXES
        and path.parts[0] not in _LEFT_BY_DBT
        and not any(map(is_clutter, path.parts))
    )


def dbt_version(farm: Path) -> str:
    """Changes with any of them, and is empty if there is none."""
    files = {path.as_posix(): file_digest(farm / FOLDER / path) for path in dbt_files(farm)}
    return digest(files) if files else ""
