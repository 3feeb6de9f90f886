"""The early warning on simulated farms: healthy ones, and ones with wearing bearings.

python benchmarks/early_warning_simulated.py
"""

import polars as pl

from turbine_dag.early_warning.replay import replay
from turbine_dag.simulator.farm import simulate_farm
from turbine_dag.tables import FAILURES

DAYS = 730
FLEETS = {1: range(100, 106), 6: range(110, 112)}
"""Turbines in a farm, and the seeds of such farms."""


def run(turbines, seed, plant):
    farm = simulate_farm(turbines, DAYS, seed, plant=plant)
    component = pl.col("component").str.to_lowercase().str.replace_all(" ", "_")
    failures = FAILURES.conform(farm.failures.with_columns(component))
    scada = farm.scada.unique(["turbine", "time"], maintain_order=True)
    return farm.truth.filter(kind="bearing_wear"), replay(scada, failures)


def main():
    for turbines, seeds in FLEETS.items():
        false, years, planted, found, leads = 0, 0, 0, 0, []
        for seed in seeds:
            _, healthy = run(turbines, seed, [])
            false += healthy.alerts.height
            judged = healthy.residuals["date"].max() - healthy.limits["in_force_from"].min()
            years += turbines * judged.days / 365.25
            truth, worn = run(turbines, seed, ["bearing_wear"])
            planted += truth.height
            found += (
                truth.join(worn.alerts, on=["turbine", "component"])
                .filter(pl.col("raised_at").is_between("start_time", "end_time"))
                .n_unique(["turbine", "start_time"])
            )
            leads += worn.backtest.outcomes["lead_days"].drop_nulls().to_list()
        print(
            f"{len(seeds)} farms of {turbines}: when healthy, {false} alerts in {years:.1f} "
            f"turbine-years; when worn, {found} of {planted} drifts alerted, "
            f"{min(leads):.0f} to {max(leads):.0f} days before each failure"
        )


if __name__ == "__main__":
    main()
