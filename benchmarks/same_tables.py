"""Compares every table of two farms, to show that a change for speed changed no result.

python benchmarks/same_tables.py FARM_BEFORE FARM_AFTER
"""

import sys
from pathlib import Path

from polars.testing import assert_frame_equal

from turbine_dag import discovery
from turbine_dag.lake.store import Lake
from turbine_dag.schema import Table

TOLERANCE = 1e-9  # Sums may be taken in another order.


def difference(table: Table, before: Lake, after: Lake) -> str | None:
    turbines = {p.turbine for lake in (before, after) for p in lake.partitions(table)}
    for turbine in sorted(turbines) or [None]:
        frames = (lake.read(table, turbine) for lake in (before, after))
        try:
            assert_frame_equal(*frames, rel_tol=TOLERANCE, abs_tol=TOLERANCE)
        except AssertionError as error:
            return str(error).splitlines()[0]
    return None


def main() -> None:
    before, after = (Lake(Path(farm, "lake")) for farm in sys.argv[1:])
    tables = [table for table in discovery.tables().values() if not table.is_internal]
    differing = {t.name: found for t in tables if (found := difference(t, before, after))}
    for name, found in differing.items():
        print(f"{name}: {found}")
    print(f"{len(tables) - len(differing)} of {len(tables)} tables are the same")
    sys.exit(bool(differing))


if __name__ == "__main__":
    main()
