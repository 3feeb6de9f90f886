"""Finds a farm's files without loading its settings, which `sql` has no time for."""

from pathlib import Path

from turbine_dag.errors import InputError
from turbine_dag.lake.format import check_format


def settings_file(farm: Path) -> Path:
    path = farm / "farm.toml"
    if not path.is_file():
        raise InputError(
            f"{farm} is not a farm: it has no farm.toml. Create one with `turbine-dag init`."
        )
    return path


def lake_folder(farm: Path) -> Path:
    """The lake of a farm, if this release can read it."""
    lake = settings_file(farm).with_name("lake")
    check_format(lake)
    return lake
