"""A farm's folder from Python: what `init`, `run` and `sql` do on the command line."""

from __future__ import annotations

import sys
from collections.abc import Mapping, Sequence
from datetime import date, datetime, time
from pathlib import Path
from typing import TYPE_CHECKING

from turbine_dag.errors import InputError

if TYPE_CHECKING:
    import polars as pl

Places = Path | str | Sequence[Path | str]


class WindFarm:
    """A farm's folder. Each call reads it afresh, so edits to farm.toml need no reopening."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder

    def __repr__(self) -> str:
        return f"WindFarm({str(self.folder)!r})"

    @property
    def report(self) -> Path:
        """The report's front page, which `run` writes."""
        from turbine_dag.farm.folder import Farm

        return Farm.open(self.folder).report

    def run(self, select: str | Sequence[str] = (), retrain: bool = False) -> WindFarm:
        """Build what is out of date, or only `select` and what it needs, and print the progress.

        If a file was set aside or an analysis failed, the rest is built before this raises.
        """
        import subprocess
        import tempfile

        # In a process of its own, as Dagster changes the environment and keeps what it has loaded.
        command = [sys.executable, "-u", "-m", "turbine_dag", "run", str(self.folder)]
        command += [f"--select={name}" for name in _listed(select)] + ["--retrain"] * retrain
        with tempfile.TemporaryFile("w+", encoding="utf-8") as errors:
            with subprocess.Popen(
                command, stdout=subprocess.PIPE, stderr=errors, encoding="utf-8"
            ) as process:
                for line in process.stdout or ():
                    print(line, end="")
            errors.seek(0)
            said = errors.read()
        if process.returncode:
            why = said.strip().removeprefix("Error: ")
            raise InputError(why or f"The run was stopped ({process.returncode}). Run it again.")
        print(said, end="", file=sys.stderr)
        return self

    def table(self, name: str, turbine: str | None = None) -> pl.DataFrame:
        """One of the lake's tables, or one turbine's rows of it. It is empty until it is built."""
        import polars as pl

        from turbine_dag import discovery
        from turbine_dag.farm.folder import Farm
        from turbine_dag.toml_file import suggest

        lake, ours = Farm.open(self.folder).lake, discovery.tables()
        stored = {path.stem for path in lake.folder.glob("*.parquet")}
        if name in ours and ours[name].is_partitioned:
            return lake.read(ours[name], turbine)
        if name in ours:
            rows = lake.read(ours[name])
        elif name.isidentifier() and (name in stored or (lake.folder / name).is_dir()):
            rows = self.sql(f'from "{name}"')  # The farm's own.
        else:
            public = {table.name for table in ours.values() if not table.is_internal}
            raise InputError(f"{self.folder} has no table {name}. {suggest(name, public)}")
        if turbine is not None and "turbine" not in rows.columns:
            raise InputError(f"{name} is not kept by turbine. Leave `turbine` out.")
        return rows if turbine is None else rows.filter(pl.col("turbine") == turbine)

    def sql(self, query: str) -> pl.DataFrame:
        """One read-only DuckDB query over every table and mart."""
        import duckdb

        from turbine_dag.farm.location import lake_folder
        from turbine_dag.lake.sql import run_query

        try:
            return run_query(lake_folder(self.folder), query).pl()
        except duckdb.Error as error:
            raise InputError(str(error)) from None


def open_farm(folder: Path | str) -> WindFarm:
    """An existing farm. Its settings and its lake's format are checked."""
    from turbine_dag.farm.folder import Farm

    return WindFarm(Farm.open(folder).folder)


def create_farm(
    folder: Path | str,
    *,
    scada: Places = (),
    events: Places = (),
    failures: Places = (),
    weather: Places = (),
    timezone: str | None = None,
    columns: Mapping[str, str] | None = None,
    train_until: date | str | None = None,
) -> WindFarm:
    """Look at the exports, write a commented farm.toml, and print what was assumed.

    Each kind takes files, folders or globs. `columns` gives our name for a column of theirs.
    """
    from turbine_dag.cli.init import init

    init(
        Path(folder),
        _listed(scada),
        _listed(events),
        _listed(failures),
        _listed(weather),
        timezone,
        [f"{theirs}={ours}" for theirs, ours in (columns or {}).items()],
        datetime.combine(as_day(train_until), time()) if train_until else None,
    )
    return open_farm(folder)


def as_day(train_until: date | str) -> date:
    try:
        return datetime.fromisoformat(str(train_until)).date()
    except ValueError:
        raise InputError(f"train_until {train_until!r}: give a day as YYYY-MM-DD.") from None


def _listed(places: Places) -> list[str]:
    return [str(places)] if isinstance(places, Path | str) else list(map(str, places))
