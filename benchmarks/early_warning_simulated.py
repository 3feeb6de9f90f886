"""The watchlist on simulated farms: healthy ones, and ones with every lasting kind of fault.

python benchmarks/early_warning_simulated.py
"""

import polars as pl

from turbine_dag.early_warning.replay import replay
from turbine_dag.events.classify import classify_events
from turbine_dag.simulator.farm import simulate_farm
from turbine_dag.simulator.standing_faults import PLANTERS
from turbine_dag.tables import FAILURES

DAYS = 730
HARMLESS = ["second_type", "unlogged_curtailment"]
FAULTS = ["bearing_wear", *PLANTERS]
WITHOUT_AIR = ("ambient_temp_c", "nacelle_temp_c")


def every(period):
    means = pl.selectors.float().mean()
    return lambda scada: scada.group_by("turbine", pl.col("time").dt.truncate(period)).agg(means)


FARMS = {
    "6 turbines of two types": (6, range(110, 113), lambda scada: scada),
    "the same in hourly rows": (6, range(110, 113), every("1h")),
    "the same in daily rows": (6, range(110, 113), every("1d")),
    "1 turbine": (1, range(100, 106), lambda scada: scada),
    "1 turbine with no air sensor": (1, range(100, 106), lambda scada: scada.drop(WITHOUT_AIR)),
}


def run(turbines, seed, plant, export):
    farm = simulate_farm(turbines, DAYS, seed, plant=plant, dirty=False)
    events = classify_events(farm.events)
    result = replay(export(farm.scada), FAILURES.conform(farm.failures), events=events)
    sensors = result.sensor_problems.with_columns(component=pl.lit("sensors"))
    columns = "turbine", "component", "raised_at"
    return farm.truth, pl.concat(rows.select(columns) for rows in (result.alerts, sensors))


def found(truth, lines):
    """Whether each planted fault's component came onto the list while the fault lasted."""
    unplaced = pl.when(signal="power_kw").then(pl.lit("other")).otherwise(pl.lit("sensors"))
    return (
        truth.filter(pl.col("kind").is_in(FAULTS))
        .with_columns(pl.col("component").fill_null(unplaced))
        .join(lines, on=["turbine", "component"], how="left")
        .group_by("kind", "turbine", "start_time")
        .agg(is_found=pl.col("raised_at").is_between("start_time", "end_time").any())
        .select("kind", "is_found")
    )


def main():
    for name, (turbines, seeds, export) in FARMS.items():
        false = sum(run(turbines, seed, HARMLESS, export)[1].height for seed in seeds)
        faults = pl.concat(found(*run(turbines, s, HARMLESS + FAULTS, export)) for s in seeds)
        print(f"{name}: healthy, {false} lines in {2 * turbines * len(seeds)} turbine-years; found")
        counts = faults.group_by("kind").agg(pl.sum("is_found"), pl.len()).sort("kind")
        print("  " + ", ".join(f"{kind} {hits} of {total}" for kind, hits, total in counts.rows()))


if __name__ == "__main__":
    main()
