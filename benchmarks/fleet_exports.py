"""A simulated fleet's exports, with its last days held back to arrive one by one."""

import math
import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from pathlib import Path

import polars as pl

from turbine_dag.simulator.clock import START
from turbine_dag.simulator.exports import write_exports

KINDS = "scada", "events", "failures", "weather"
_DAILY = {"scada": "time", "events": "start_time"}
_NEW_DAYS = 3


@dataclass(frozen=True)
class Fleet:
    exports: Path
    held: dict[str, pl.DataFrame]

    def new_farm(self, name: str, kinds: tuple[str, ...] = KINDS) -> Path:
        folder = self.exports.with_name(name)
        folder.mkdir()
        sources = (f"[[source]]\nkind = '{k}'\npath = '{self.exports / k}'\n" for k in kinds)
        (folder / "farm.toml").write_text("\n".join(sources))
        return folder

    def new_days(self) -> Iterator[str]:
        """Writes each day's files as it is asked for."""
        for day in self.held["scada"]["time"].str.head(10).unique().sort():
            for kind, time in _DAILY.items():
                rows = self.held[kind].filter(pl.col(time).str.starts_with(day))
                rows.write_csv(self.exports / kind / f"new-{day}.csv")
            yield day


@contextmanager
def simulated(turbines: int, days: int) -> Iterator[Fleet]:
    print(f"\n{turbines} simulated turbines × {days} days", flush=True)
    with tempfile.TemporaryDirectory() as scratch:
        exports = Path(scratch, "exports")
        write_exports(exports, turbines, days + _NEW_DAYS, seed=0)
        _move_into_the_past(exports, days)
        fleet = Fleet(exports, _hold_back(exports))
        os.sync()  # Or the first work timed would wait for these files to reach the disk.
        yield fleet


def _move_into_the_past(exports: Path, days: int) -> None:
    """Rows from the future are refused, so a long simulation goes back by whole leap cycles."""
    years_ahead = (START + timedelta(days) - datetime.now(UTC)).days / 365
    if years_ahead <= 0:
        return
    time = pl.col("^.*time$")
    year = time.str.head(4).cast(int) - 4 * math.ceil(years_ahead / 4)
    for path in exports.glob("*/*.csv"):
        rows = pl.read_csv(path, infer_schema=False)
        rows.with_columns(year.cast(str) + time.str.slice(4)).write_csv(path)


def _hold_back(exports: Path) -> dict[str, pl.DataFrame]:
    weather = pl.read_csv(exports / "weather" / "*.csv", try_parse_dates=True)
    cut = f"{weather['time'].max() - timedelta(days=_NEW_DAYS, hours=-12):%F}"
    held = {}
    for kind, time in _DAILY.items():
        parts = []
        for path in sorted((exports / kind).glob("*.csv")):
            rows = pl.read_csv(path, infer_schema=False)
            parts.append(rows.filter(pl.col(time) >= cut))
            if parts[-1].height == rows.height:
                path.unlink()
            elif parts[-1].height:
                rows.filter(pl.col(time) < cut).write_csv(path)
        held[kind] = pl.concat(parts)
    return held
