"""The fault forecast's speed, memory and scores.

python benchmarks/fault_forecast.py adf       the ADF test beside statsmodels' lag search
python benchmarks/fault_forecast.py thesis    4 simulated turbines, 52,000 rows: the thesis's size
python benchmarks/fault_forecast.py demo      6 simulated turbines, 2 years
python benchmarks/fault_forecast.py fleet     31 simulated turbines, 3 years
python benchmarks/fault_forecast.py edp       EDP Open Data (CC BY-SA 4.0), from ../shared/data
"""

import argparse
import sys
import tempfile
import time
from pathlib import Path

import polars as pl
from farms import DATA, configure, run

from turbine_dag.fault_forecast.tables import (
    FAULT_FORECAST_SCORES,
    FAULT_LAGS,
    FAULT_ONSETS,
    FAULT_VERDICT,
)
from turbine_dag.simulator.exports import write_exports
from turbine_dag.simulator.farm import simulate_farm

EDP = DATA / "edp"
SIZES = {"thesis": (4, 91), "demo": (6, 730), "fleet": (31, 1095)}


def adf() -> None:
    from statsmodels.tsa.stattools import adfuller

    from turbine_dag.modelling.unit_roots import adf_test

    scada = simulate_farm(1, 365, plant=[], dirty=False).scada
    for name in "wind_speed_ms", "power_kw", "gearbox_oil_temp_c":
        series, start = scada[name].to_numpy(), time.perf_counter()
        theirs = adfuller(series, autolag="AIC", result_object=True)
        middle = time.perf_counter()
        ours = adf_test(series)
        slow, quick = middle - start, time.perf_counter() - middle
        is_same = (ours.statistic, ours.lag) == (theirs.statistic, theirs.lags)
        print(
            f"{name}: {quick:.3f} s against {slow:.1f} s, {slow / quick:.0f} times faster; "
            f"lag {ours.lag}; same statistic and lag: {is_same}"
        )


def forecast(farm: Path, scada: Path, events: Path, settings: str) -> None:
    configure(farm, settings, scada=scada, events=events)
    run(farm, "fault_labels")
    lake = run(farm, "fault_risk")
    print(lake.read(FAULT_LAGS)["is_selected"].sum(), "lag features")
    print(*lake.read(FAULT_VERDICT)["verdict"])
    for (protocol,), scores in lake.read(FAULT_FORECAST_SCORES).group_by("protocol"):
        scores = scores.filter(~pl.col("metric").str.contains("positives|negatives"))
        print(f"\n{protocol}, {scores['events'][0]} faults. {scores['note'][0]}")
        if scores["value"].count():
            print(scores.pivot("metric", index="model", values="value"))
            print(scores.filter(model="svm").select("metric", "baseline", "baseline_value"))
    onsets = lake.read(FAULT_ONSETS).group_by("cause")
    print(onsets.agg(faults=pl.len(), warned=pl.col("lead_minutes").count()).sort("cause"))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("what", choices=["adf", "edp", *SIZES])
    parser.add_argument("--budget", choices=["quick", "thorough", "full"], default="quick")
    arguments = parser.parse_args()
    settings = f"[fault_forecast]\nbudget = '{arguments.budget}'\n"
    pl.Config(tbl_rows=30, tbl_cols=12, tbl_width_chars=160, float_precision=3)
    with tempfile.TemporaryDirectory() as folder:
        farm = Path(folder)
        if arguments.what == "adf":
            adf()
        elif arguments.what == "edp":
            if not EDP.is_dir():
                sys.exit(f"The EDP data is not at {EDP}.")
            sources = EDP / "scada" / "*_complete.parquet", EDP / "wind-farm-1-logs-testing.csv"
            forecast(farm, *sources, settings)
            print("\nWith min_training_faults = 5 and train_until = 2017-11-01:")
            settings += "min_training_faults = 5\n"
            forecast(farm, *sources, settings + "[farm]\ntrain_until = 2017-11-01\n")
        else:
            turbines, days = SIZES[arguments.what]
            write_exports(farm, turbines=turbines, days=days, seed=0)
            forecast(farm, farm / "scada", farm / "events", settings)


if __name__ == "__main__":
    main()
