"""Speed and memory of reading SCADA CSV, beside a bare Polars read of the same files.

python benchmarks/large_csv.py            4.9 million rows of 21 signals, and 1,000 small files
python benchmarks/large_csv.py --gb 5     one file of that size, for peak memory
"""

import argparse
import resource
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from datetime import datetime
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import polars as pl

from turbine_dag.reading.export import read_export
from turbine_dag.reading.settings import Source
from turbine_dag.signals import registry

SIGNALS = list(registry())[:21]
ROWS_FOR_A_TURBINE = 3 * 365 * 144


def turbine_rows(rows: int, minutes: int) -> pl.DataFrame:
    values = np.random.default_rng(0).uniform(0, 60, (rows, len(SIGNALS))).round(2)
    times = pl.lit(datetime(2020, 1, 1)) + pl.duration(minutes=pl.int_range(rows) * minutes)
    return pl.DataFrame(values, SIGNALS).select(
        times.dt.to_string("%FT%TZ").alias("time"), *SIGNALS
    )


def write_farm(path: Path, turbines: int, gigabytes: float, minutes: int) -> None:
    """At least `turbines` turbines, and as many more as it takes to reach the size."""
    rows = turbine_rows(ROWS_FOR_A_TURBINE, minutes)
    with path.open("wb") as file:
        number = 0
        while number < turbines or path.stat().st_size < gigabytes * 1e9:
            named = rows.select(pl.lit(f"T{number:03}").alias("turbine"), pl.all())
            named.write_csv(file, include_header=number == 0)
            number += 1


def ours(path: Path) -> int:
    export = read_export(path, Source(kind="scada", path=str(path)))
    return sum(batch.height for batch in export.batches)


def bare(path: Path) -> int:
    return pl.read_csv(path, try_parse_dates=True).height


def bare_without_times(path: Path) -> int:
    return pl.read_csv(path).height


def timed(read: Callable[[Path], int], paths: list[Path]) -> tuple[int, float, float, float]:
    wall, cpu = time.perf_counter(), time.process_time()
    rows = sum(map(read, paths))
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6  # Linux counts kilobytes.
    return rows, time.perf_counter() - wall, time.process_time() - cpu, peak


def compare(title: str, paths: list[Path], *readers: Callable[[Path], int], runs: int) -> None:
    print(f"{title}, {sum(path.stat().st_size for path in paths) / 1e9:.2f} GB")
    first = None
    for read in readers:
        with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool:
            results = [pool.submit(timed, read, paths).result() for _ in range(runs)]
        rows, wall, cpu, peak = map(min, zip(*results, strict=True))
        first = first or cpu
        print(
            f"  {read.__name__:18} {rows:11,} rows  {wall:6.2f} s  {cpu:6.2f} s of CPU "
            f"({cpu / first:.2f}×)  peak {peak:.2f} GB"
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--gb", type=float, help="read one file of this size, with our reader only")
    parser.add_argument("--minutes", type=int, default=10, help="the step between rows")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        farm = Path(folder, "farm.csv")
        write_farm(farm, 1 if options.gb else 31, options.gb or 0, options.minutes)
        if options.gb:
            compare("One file", [farm], ours, runs=1)
            return
        compare("One file", [farm], bare, bare_without_times, ours, runs=3)
        days = [Path(folder, f"T01_{number}.csv") for number in range(1000)]
        day = turbine_rows(144, 10)
        for path in days:
            day.write_csv(path)
        compare("1,000 files of one day", days, bare, ours, runs=3)


if __name__ == "__main__":
    main()
