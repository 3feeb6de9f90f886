"""Times the main job on a simulated fleet, beside a pandas script and an earlier commit.

python benchmarks/fleet.py [--turbines 31] [--days 1095] [--only load|run] [--against COMMIT]
                           [--tenfold history fleet]
"""

import argparse
import os
import platform
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import pandas_peer
import polars as pl
import psutil
from fleet_exports import Fleet, simulated

from turbine_dag.assets.building.direct import build_directly

QUERIES = "from watchlist", "select turbine, avg(power_kw) from raw_scada group by 1", "select 1"
TODAY = "today"

Codes = dict[str, Path | None]
"""Each version to time, and where its package is if that is not the installed one."""


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--turbines", type=int, default=31)
    parser.add_argument("--days", type=int, default=1095)
    parser.add_argument("--only", choices=["load", "run"], help="one half of the benchmark")
    parser.add_argument("--against", metavar="COMMIT", help="run its code in turn with today's")
    parser.add_argument("--tenfold", nargs="+", choices=["history", "fleet"], default=[])
    options = parser.parse_args()
    turbines, days = options.turbines, options.days
    print(f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}")
    with simulated(turbines, days) as fleet:
        if options.only != "run":
            loading(fleet)
        if options.only == "load":
            return
        codes: Codes = {TODAY: None}
        if options.against:
            codes[options.against] = checked_out(options.against, fleet.exports.with_name("code"))
        times = running(fleet, codes)
    if options.against:
        compare(f"Against {options.against}", times[TODAY], times[options.against])
    sizes = {"history": (turbines, 10 * days), "fleet": (10 * turbines, days)}
    for larger in options.tenfold:
        with simulated(*sizes[larger]) as fleet:
            compare(f"Tenfold {larger}", running(fleet, {TODAY: None})[TODAY], times[TODAY])


def compare(label: str, times: list[float], others: list[float]) -> None:
    first, new_day = times[0] / others[0], min(times[1:]) / min(others[1:])
    print(f"{label}: first run × {first:.2f}, quickest new day × {new_day:.2f}", flush=True)


def checked_out(commit: str, folder: Path) -> Path:
    """Laid out as in its wheel. It runs on the libraries installed here."""
    folder.mkdir()
    archive = subprocess.check_output(["git", "archive", commit], cwd=Path(__file__).parents[1])
    subprocess.run(["tar", "-x"], cwd=folder, input=archive, check=True)
    for part in "assets", "dbt_project":
        (folder / part).rename(folder / "turbine_dag" / part)
    return folder


def loading(fleet: Fleet) -> None:
    scada, folder = fleet.exports / "scada", fleet.exports.with_name("load")

    def bare_copy() -> None:
        folder.mkdir()
        for path in scada.glob("*.csv"):
            rows = pl.read_csv(path, try_parse_dates=True, infer_schema_length=1000)
            rows.write_parquet(folder / f"{path.stem}.parquet")

    def timed(work: Callable[[], object]) -> float:
        started = time.perf_counter()
        work()
        seconds = time.perf_counter() - started
        shutil.rmtree(folder)
        return seconds

    def new_farm() -> Path:
        return fleet.new_farm(folder.name, ("scada",))

    copy, peer = timed(bare_copy), timed(lambda: pandas_peer.load(scada, folder))
    ours = timed(lambda: build_directly(new_farm(), "daily_aggregates"))
    print(f"Bare Polars copy: {copy:.1f} s; pandas script: {peer:.1f} s")
    print(
        f"Library: {ours:.1f} s, {peer / ours:.2f} × pandas's speed, {ours / copy:.1f} × the copy"
    )
    select = "--select", "daily_aggregates"
    seconds = timed(lambda: command("Through Dagster", "run", new_farm(), *select))
    print(f"  orchestration and start-up: {1 - ours / seconds:.0%}")


def running(fleet: Fleet, codes: Codes) -> dict[str, list[float]]:
    """For each version, the seconds of the first run and of each new day."""
    farms = {name: fleet.new_farm(f"farm-{number}") for number, name in enumerate(codes)}
    times: dict[str, list[float]] = {name: [] for name in codes}

    def run_each(label: str) -> None:
        for name, code in codes.items():
            times[name].append(command(f"{label}, {name}", "run", farms[name], code=code))

    run_each("First run")
    for day in fleet.new_days():
        run_each(f"New day {day}")
    command("Nothing new", "run", farms[TODAY])
    for query in QUERIES:
        seconds = min(command(None, "sql", farms[TODAY], query) for _ in range(3))
        print(f"sql '{query}': {seconds:.2f} s")
    command("--help", "--help")
    return times


def command(label: str | None, *arguments: object, code: Path | None = None) -> float:
    """Time a command, and sample the memory of all its processes together."""
    started, peak = time.perf_counter(), 0
    with tempfile.TemporaryFile("w+") as output:
        process = psutil.Popen(
            [sys.executable, "-P", "-m", "turbine_dag", *map(str, arguments)],
            stdout=output,
            env=os.environ | ({"PYTHONPATH": str(code)} if code else {}),
        )
        while process.poll() is None:
            with suppress(psutil.Error, subprocess.TimeoutExpired):
                family = [process, *process.children(recursive=True)]
                peak = max(peak, sum(member.memory_info().rss for member in family))
                process.wait(0.25)
        seconds = time.perf_counter() - started
        output.seek(0)
        steps = [line.split() for line in output if line.endswith(" s\n")]
    if process.returncode:
        sys.exit(f"turbine-dag {arguments[0]} failed")
    if label:
        slow = ", ".join(f"{name} {taken}" for name, taken, _ in steps if float(taken) >= 1)
        print(f"{label}: {seconds:.2f} s, {peak / 1e9:.2f} GB. {slow}", flush=True)
    return seconds


if __name__ == "__main__":
    main()
