"""Times the main job on a simulated fleet, beside a pandas script and a bare Polars copy.

python benchmarks/fleet.py [--turbines 31] [--days 1095] [--only load|run] [--tenfold]
"""

import argparse
import math
import os
import platform
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from datetime import UTC, datetime, timedelta
from pathlib import Path

import pandas_peer
import polars as pl
import psutil

from turbine_dag.assets.building.direct import build_directly
from turbine_dag.simulator.clock import START
from turbine_dag.simulator.exports import write_exports

KINDS = "scada", "events", "failures", "weather"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--turbines", type=int, default=31)
    parser.add_argument("--days", type=int, default=1095)
    parser.add_argument("--only", choices=["load", "run"], help="one half of the benchmark")
    parser.add_argument(
        "--tenfold", action="store_true", help="then ten times the history, and the fleet"
    )
    options = parser.parse_args()
    turbines, days = options.turbines, options.days
    print(f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}")
    with simulated(turbines, days) as (exports, last_day):
        if options.only != "run":
            loading(exports, exports.with_name("load"))
        if options.only == "load":
            return
        first, new_day = running(exports, last_day)
    if options.tenfold:
        for size in (turbines, 10 * days), (10 * turbines, days):
            with simulated(*size) as (exports, last_day):
                large_first, large_new_day = running(exports, last_day)
            print(f"First run × {large_first / first:.1f}, new day × {large_new_day / new_day:.1f}")


@contextmanager
def simulated(turbines: int, days: int) -> Iterator[tuple[Path, dict[str, pl.DataFrame]]]:
    """A folder of exports, and the rows of the day after them."""
    print(f"\n{turbines} simulated turbines × {days} days", flush=True)
    with tempfile.TemporaryDirectory() as scratch:
        exports = Path(scratch, "exports")
        write_exports(exports, turbines, days + 1, seed=0)
        move_into_the_past(exports, days)
        last_day = hold_back_last_day(exports)
        os.sync()  # Or the first work timed would wait for these files to reach the disk.
        yield exports, last_day


def move_into_the_past(exports: Path, days: int) -> None:
    """Rows from the future are refused, so a long simulation goes back by whole leap cycles."""
    years_ahead = (START + timedelta(days) - datetime.now(UTC)).days / 365
    if years_ahead <= 0:
        return
    time = pl.col("^.*time$")
    year = time.str.head(4).cast(int) - 4 * math.ceil(years_ahead / 4)
    for path in exports.glob("*/*.csv"):
        rows = pl.read_csv(path, infer_schema=False)
        rows.with_columns(year.cast(str) + time.str.slice(4)).write_csv(path)


def hold_back_last_day(exports: Path) -> dict[str, pl.DataFrame]:
    """Take the last day out of the SCADA and alarm files, to arrive later in files of its own."""
    weather = pl.read_csv(exports / "weather" / "*.csv", try_parse_dates=True)
    cut = f"{weather['time'].max() - timedelta(hours=12):%F}"
    held = {}
    for kind, time_column in ("scada", "time"), ("events", "start_time"):
        parts = []
        for path in sorted((exports / kind).glob("*.csv")):
            rows = pl.read_csv(path, infer_schema=False)
            parts.append(rows.filter(pl.col(time_column) >= cut))
            if parts[-1].height == rows.height:
                path.unlink()
            elif parts[-1].height:
                rows.filter(pl.col(time_column) < cut).write_csv(path)
        held[kind] = pl.concat(parts)
    return held


def loading(exports: Path, folder: Path) -> None:
    def bare_copy() -> None:
        folder.mkdir()
        for path in (exports / "scada").glob("*.csv"):
            rows = pl.read_csv(path, try_parse_dates=True, infer_schema_length=1000)
            rows.write_parquet(folder / f"{path.stem}.parquet")

    def afresh(work: Callable[[], object]) -> float:
        shutil.rmtree(folder, ignore_errors=True)
        started = time.perf_counter()
        work()
        return time.perf_counter() - started

    copy = afresh(bare_copy)
    peer = afresh(lambda: pandas_peer.load(exports / "scada", folder))
    ours = afresh(lambda: build_directly(new_farm(folder, exports, KINDS[:1]), "daily_aggregates"))
    print(f"Bare Polars copy: {copy:.1f} s; pandas script: {peer:.1f} s")
    print(
        f"Library: {ours:.1f} s, {peer / ours:.2f} × pandas's speed, {ours / copy:.1f} × the copy"
    )
    shutil.rmtree(folder)
    seconds = command(
        "Through Dagster",
        "run",
        new_farm(folder, exports, KINDS[:1]),
        "--select",
        "daily_aggregates",
    )
    print(f"  orchestration and start-up: {1 - ours / seconds:.0%}")
    shutil.rmtree(folder)


def running(exports: Path, last_day: dict[str, pl.DataFrame]) -> tuple[float, float]:
    """Returns the seconds of the first run and of a new day."""
    farm = new_farm(exports.with_name("farm"), exports, KINDS)
    first = command("First full run", "run", farm, show_steps=True)
    for kind, rows in last_day.items():
        rows.write_csv(exports / kind / "new-day.csv")
    new_day = command("One new day", "run", farm, show_steps=True)
    command("Nothing new", "run", farm)
    command("sql, the watchlist", "sql", farm, "from watchlist")
    command(
        "sql, over raw_scada",
        "sql",
        farm,
        "select turbine, avg(power_kw) from raw_scada group by 1",
    )
    command("--help", "--help")
    return first, new_day


def new_farm(folder: Path, exports: Path, kinds: tuple[str, ...]) -> Path:
    folder.mkdir()
    sources = (f"[[source]]\nkind = '{kind}'\npath = '{exports / kind}'\n" for kind in kinds)
    (folder / "farm.toml").write_text("\n".join(sources))
    return folder


def command(label: str, *arguments: object, show_steps: bool = False) -> float:
    """Time a command, and sample the memory of all its processes together."""
    started, peak = time.perf_counter(), 0
    with tempfile.TemporaryFile("w+") as output:
        process = psutil.Popen(
            [sys.executable, "-m", "turbine_dag", *map(str, arguments)], stdout=output
        )
        while process.poll() is None:
            with suppress(psutil.Error, subprocess.TimeoutExpired):
                family = [process, *process.children(recursive=True)]
                peak = max(peak, sum(member.memory_info().rss for member in family))
                process.wait(0.25)
        seconds = time.perf_counter() - started
        output.seek(0)
        steps = [line for line in output if line.endswith(" s\n")]
    if process.returncode:
        sys.exit(f"{label} failed")
    print(f"{label}: {seconds:.2f} s, {peak / 1e9:.2f} GB", flush=True)
    if show_steps:
        print("".join(line for line in steps if float(line.split()[-2]) >= 1), end="")
    return seconds


if __name__ == "__main__":
    main()
