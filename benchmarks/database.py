"""Speed and memory of loading SCADA from PostgreSQL, beside a bare `polars.read_database`.

python benchmarks/database.py             5 million rows of 21 signals, on a server that it starts
"""

import argparse
import io
import resource
import runpy
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import polars as pl
import sqlalchemy as sa
import tomlkit
from large_csv import SIGNALS, turbine_rows

from turbine_dag.farm.folder import Farm
from turbine_dag.ingest.catalogue import Catalogue
from turbine_dag.ingest.intake import take_in
from turbine_dag.ingest.polling import request_fetch

QUERY = "select * from ten_minutes"
TURBINES = 32


def fill(url: sa.URL, rows: int) -> None:
    columns = ", ".join(f"{name} double precision" for name in SIGNALS)
    frame = turbine_rows(rows // TURBINES, 10)
    with sa.create_engine(url).begin() as connection:
        cursor = connection.connection.cursor()
        cursor.execute(
            f"create unlogged table ten_minutes (turbine text, time timestamp, {columns})"
        )
        for number in range(TURBINES):
            text = frame.select(pl.lit(f"T{number:02}"), pl.all()).write_csv(include_header=False)
            cursor.copy_expert("copy ten_minutes from stdin csv freeze", io.StringIO(text))
        cursor.execute("create index on ten_minutes (time); analyze ten_minutes")


def bare(url: str, _folder: Path) -> int:
    with sa.create_engine(url).connect() as connection:
        return pl.read_database(QUERY, connection).height


def bare_in_batches(url: str, _folder: Path) -> int:
    with sa.create_engine(url).connect() as connection:
        streaming = connection.execution_options(stream_results=True)
        batches = pl.read_database(QUERY, streaming, iter_batches=True, batch_size=20_000)
        return sum(batch.height for batch in batches)


def ours(url: str, folder: Path) -> int:
    """From the database to the parsed store: named, checked and on disk."""
    source = {"kind": "scada", "url": url, "query": QUERY}
    (folder / "farm.toml").write_text(tomlkit.dumps({"source": [source]}))
    farm = Farm.open(folder)
    request_fetch(farm)
    take_in(farm, [])
    return Catalogue.load(farm).source_files()["rows_kept"].item()


def timed(load: Callable[[str, Path], int], url: str, folder: Path) -> tuple[float, ...]:
    wall, cpu = time.perf_counter(), time.process_time()
    rows = load(url, folder)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6  # Linux counts kilobytes.
    return rows, time.perf_counter() - wall, time.process_time() - cpu, peak


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--rows", type=int, default=5_000_000)
    options = parser.parse_args()
    servers = runpy.run_path(str(Path(__file__).parents[1] / "tests" / "database" / "servers.py"))
    loads = {"bare": bare, "bare, in batches": bare_in_batches, "ours": ours, "ours, a poll": ours}
    with servers["postgresql"]() as url, tempfile.TemporaryDirectory() as folder:
        fill(url, options.rows)
        first = None
        for name, load in loads.items():
            with ProcessPoolExecutor(1, get_context("spawn")) as pool:
                done = pool.submit(timed, load, url.render_as_string(False), Path(folder))
            rows, wall, cpu, peak = done.result()
            first = first or (wall, cpu)
            print(
                f"{name:17} {rows:10,} rows  {wall:6.1f} s ({wall / first[0]:.2f}×)  "
                f"{cpu:6.1f} s of CPU ({cpu / first[1]:.2f}×)  peak {peak:.2f} GB",
                flush=True,
            )


if __name__ == "__main__":
    main()
