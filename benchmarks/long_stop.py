"""The long-stop forecast's speed, memory and scores.

python benchmarks/long_stop.py yeh         31 simulated turbines, 941 days: the paper's size
python benchmarks/long_stop.py demo        6 simulated turbines, 2 years
python benchmarks/long_stop.py kelmarsh    Cubico's Kelmarsh log (CC BY 4.0), from ../shared/data
"""

import argparse
import sys
import tempfile
from pathlib import Path

import polars as pl
from farms import DATA, configure, run

from turbine_dag.long_stop.tables import (
    EVENT_RULES,
    LONG_STOP_NETWORK_SCORES,
    LONG_STOP_SURVIVAL_SCORES,
    LONG_STOP_VERDICT,
    MAINTENANCE_PERIODS,
    SHORT_STOP_RULE,
)
from turbine_dag.simulator.exports import write_exports

KELMARSH = DATA / "kelmarsh/status_2016_2021.csv.gz"
SIZES = {"yeh": (31, 941), "demo": (6, 730)}


def forecast(farm: Path, sources: dict[str, Path], settings: str = "") -> None:
    configure(farm, settings, **sources)
    run(farm, "maintenance_periods")
    lake = run(farm, "group:long_stop")
    print(lake.read(MAINTENANCE_PERIODS)["stop_class"].value_counts().sort("stop_class"))
    print(lake.read(SHORT_STOP_RULE))
    print(lake.read(EVENT_RULES).select("antecedent", "cases", "lift", "q_value").head(6))
    print(
        lake.read(LONG_STOP_VERDICT)["verdict"].first()
        or "Too few long stops for a survival model."
    )
    for table in LONG_STOP_SURVIVAL_SCORES, LONG_STOP_NETWORK_SCORES:
        scores = lake.read(table)
        print(scores.drop("task", "baseline", "note"))
        print(*scores["note"].drop_nulls().unique(maintain_order=True), sep="\n")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("what", choices=["kelmarsh", *SIZES])
    what = parser.parse_args().what
    pl.Config(tbl_rows=30, tbl_cols=12, tbl_width_chars=160, float_precision=3)
    with tempfile.TemporaryDirectory() as folder:
        farm = Path(folder)
        if what == "kelmarsh":
            if not KELMARSH.exists():
                sys.exit(f"The Kelmarsh log is not at {KELMARSH}.")
            forecast(farm, {"events": KELMARSH})
            print("\nWith stops of over 10 hours taken as long:")
            forecast(farm, {"events": KELMARSH}, "[long_stop]\nclass_limits_hours = [1, 5, 10]\n")
        else:
            turbines, days = SIZES[what]
            write_exports(farm, turbines=turbines, days=days, seed=0)
            forecast(farm, {"scada": farm / "scada", "events": farm / "events"})


if __name__ == "__main__":
    main()
