"""The early warning on EDP's turbines, trained until 1 June 2017 with default settings.

python benchmarks/early_warning.py             injected drifts, false alerts and real failures
python benchmarks/early_warning.py --models    also boosted trees, and no model, in its place
python benchmarks/early_warning.py --peer      also energy-fault-detector, which this installs

Data: EDP Open Data, CC BY-SA 4.0.
"""

import argparse
import json
import subprocess
import sys
import tempfile
import time
import venv
from datetime import UTC, date, datetime, timedelta
from pathlib import Path

import numpy as np
import polars as pl
from sklearn.dummy import DummyRegressor
from sklearn.ensemble import HistGradientBoostingRegressor

from turbine_dag.early_warning.backtest import backtest
from turbine_dag.early_warning.conditions import COLUMNS, steady_hours
from turbine_dag.early_warning.episodes import find_episodes, merge_episodes, with_limits
from turbine_dag.early_warning.findings import track_record
from turbine_dag.early_warning.limits import calibrate_limits
from turbine_dag.early_warning.normal_behaviour import fit_normal_behaviour
from turbine_dag.early_warning.predictions import predict_days
from turbine_dag.early_warning.repairs import list_repairs
from turbine_dag.early_warning.replay import replay
from turbine_dag.early_warning.residuals import residuals
from turbine_dag.early_warning.sensors import finished_days
from turbine_dag.early_warning.settings import EarlyWarningSettings
from turbine_dag.early_warning.watched import POWER, component_of, components
from turbine_dag.lake.store import Lake
from turbine_dag.quality.flags import valid_values
from turbine_dag.tables import FAILURES, RAW_SCADA

HERE = Path(__file__).resolve().parent
EDP = HERE.parents[1] / "shared" / "data" / "edp"
PEER = "energy-fault-detector==0.8.1"
TRAIN_UNTIL, DATA_END = date(2017, 6, 1), date(2018, 1, 1)
TEST_START = datetime(2017, 6, 1, tzinfo=UTC)
RAMP, RAMP_C = timedelta(days=60), 5
ROUNDS = 20
SETTINGS = EarlyWarningSettings()


def load_edp(folder):
    command = [sys.executable, "-m", "turbine_dag"]
    sources = ["--scada", EDP / "scada", "--failures", EDP / "htw-failures-*.csv"]
    for arguments in ["init", folder, *sources], ["run", folder, "--select", "raw_scada,failures"]:
        subprocess.run([*command, *arguments], check=True, stdout=subprocess.DEVNULL)
    lake = Lake(folder / "lake")
    scada = lake.read(RAW_SCADA)
    return scada.select("turbine", "time", *(c for c in COLUMNS if c in scada)), lake.read(FAILURES)


def draw_cases(scada, failures, seed):
    """Rounds of one turbine with a start for each temperature, clear of that part's failures."""
    rng, turbines = np.random.default_rng(seed), sorted(set(scada["turbine"]))
    latest = (DATA_END - TRAIN_UNTIL - RAMP).days

    def start_for(turbine, signal):
        failed = failures.filter(turbine=turbine, component=components()[signal])["time"]
        starts = [TEST_START + timedelta(days=day) for day in range(latest + 1)]
        free = [start for start in starts if not failed.is_between(start, start + RAMP).any()]
        return free[rng.integers(len(free))]

    signals = [name for name in components() if name in scada and name != POWER]
    rounds = (turbines[number % len(turbines)] for number in range(ROUNDS))
    return [(turbine, {s: start_for(turbine, s) for s in signals}) for turbine in rounds]


def ramp(time, start):
    return ((time - start).dt.total_minutes() / (RAMP / timedelta(minutes=1))).clip(0) * RAMP_C


def alerts_from(predictions, repairs, limits):
    judged = with_limits(residuals(finished_days(predictions, DATA_END), repairs), limits)
    return merge_episodes(find_episodes(judged, repairs))


def caught_drifts(cases, predictions, ramped_predictions, repairs, limits):
    """Whether each drift, alone, raised an alert that the untouched data did not."""
    untouched, results = alerts_from(predictions, repairs, limits), []
    for turbine, starts in cases:
        ramped = ramped_predictions(turbine, starts)
        for signal, start in starts.items():
            is_case = (pl.col("turbine") == turbine) & (pl.col("signal") == signal)
            rest = predictions.filter(component_of() == components()[signal], ~is_case)
            alerts = alerts_from(pl.concat([rest, ramped.filter(is_case)]), repairs, limits)
            new = alerts.join(untouched, on=["turbine", "component", "raised_at"], how="anti")
            in_time = pl.col("raised_at").is_between(start, start + RAMP, closed="right")
            results.append((signal, new.filter(in_time, turbine=turbine).height > 0))
    return pl.DataFrame(results, schema=["signal", "is_caught"], orient="row")


def share(results, pattern=""):
    caught = results.filter(pl.col("signal").str.contains(pattern))["is_caught"]
    return f"{caught.sum()} of {len(caught)} ({caught.mean():.0%})"


def injected_drifts(scada, result, cases, repairs):
    def ramped_predictions(turbine, starts):
        # Screened first, since a ramp would make a forward-filled outage look like data.
        rows = valid_values(scada.filter(turbine=turbine), hindsight=False).with_columns(
            pl.col(signal) + ramp(pl.col("time"), start) for signal, start in starts.items()
        )
        return predict_days(rows, result.models[turbine])

    results = caught_drifts(cases, result.predictions, ramped_predictions, repairs, result.limits)
    print(f"Drifts to +{RAMP_C} °C in {RAMP.days} days, added to the 10-minute rows, and caught")
    print(f"  gearbox and stator  {share(results, 'gearbox|stator')}")
    print(f"  all temperatures    {share(results)}")
    for component in sorted({components()[signal] for signal in results["signal"]}):
        print(f"    {component:18}{share(results.filter(component_of() == component))}")


def real_failures(result):
    print("Untouched data")
    for row in result.backtest.scores.iter_rows(named=True):
        value, rival = (
            f"{row[k]:,.2f}" if row[k] is not None else "none" for k in ("value", "baseline_value")
        )
        print(f"  {row['metric']}: {value} ({row['baseline']}: {rival}; {row['events']} events)")
    print(f"  {result.backtest.scores['note'][0]}")
    judged = with_limits(result.residuals, result.limits).filter(pl.col("signal") != POWER)
    for turbine, component, outcome, failed, raised, *_ in result.backtest.outcomes.rows():
        detail = f", {(failed - raised).days} days ahead" if failed and raised else ""
        if outcome == "missed":
            is_before = pl.col("date").is_between(failed.date() - RAMP, failed.date())
            days = judged.filter(is_before, component_of() == component, turbine=turbine)
            detail = f", at most {(days['smoothed'] / days['excess_limit']).max():.0%} of a limit"
        print(f"    {failed or raised:%F} {turbine} {component}: {outcome}{detail}")


def other_budgets(result, failures, repairs):
    print("Other budgets")
    for budget in 0.5, 1, 4, 8:
        settings = EarlyWarningSettings(false_alerts_per_turbine_year=budget)
        limits = calibrate_limits(result.residuals, repairs, settings, DATA_END, TRAIN_UNTIL)
        judged = with_limits(result.residuals, limits)
        alerts = merge_episodes(find_episodes(judged, repairs))
        scores = backtest(alerts, judged, failures, settings, DATA_END, TRAIN_UNTIL).scores
        print(f"  {budget}: {track_record(scores)}")


def rival_predictions(scada, result, make_model):
    """`daily_predictions` of another regressor on the same features and hours, fitted on 2016."""
    cut, parts = np.datetime64("2017-01-01"), []
    for turbine, ours in result.models.items():
        valid = valid_values(scada.filter(turbine=turbine), hindsight=False)
        hours = steady_hours(valid, list(ours.weights), ours.speed_signal, ours.full_set_point)
        for signal, measured in hours.measured.items():
            features = hours.features(signal)
            is_usable = np.isfinite(measured) & np.isfinite(ours.predict(hours, signal))
            is_training = np.isfinite(measured) & (hours.days < cut)
            model = make_model().fit(features[is_training], measured[is_training])
            hourly = pl.DataFrame({"date": hours.days, "rival": model.predict(features)})
            daily = hourly.filter(is_usable).group_by("date").mean()
            parts.append(daily.with_columns(turbine=pl.lit(turbine), signal=pl.lit(signal)))
    return (
        result.predictions.join(
            pl.concat(parts), on=["turbine", "signal", "date"], how="left", maintain_order="left"
        )
        .with_columns(modelled=pl.when(pl.col("modelled").is_not_null()).then("rival"))
        .drop("rival")
    )


def compare_models(scada, failures, result, cases, repairs):
    """Each is fitted on 2016, calibrated on January to May 2017, and tested on the rest."""
    new_year = date(2017, 1, 1)

    def ridge():
        turbines = (valid_values(rows, hindsight=False) for rows in scada.partition_by("turbine"))
        return pl.concat(
            predict_days(v, fit_normal_behaviour(v, failures, new_year)) for v in turbines
        )

    def trees():
        return HistGradientBoostingRegressor(early_stopping=False, random_state=0)

    print("Other models under the same charts, all fitted on 2016 only")
    for name, predict in {
        "ridge": ridge,
        "boosted trees": lambda: rival_predictions(scada, result, trees),
        "no model": lambda: rival_predictions(scada, result, DummyRegressor),
    }.items():
        started = time.process_time()
        predictions = predict().with_columns(is_held_back=pl.col("date") >= new_year)
        seconds = time.process_time() - started
        charted = residuals(finished_days(predictions, DATA_END), repairs)
        limits = calibrate_limits(charted, repairs, SETTINGS, DATA_END, TRAIN_UNTIL)

        def ramped_predictions(turbine, starts, predictions=predictions):
            noon = pl.col("date").cast(pl.Datetime("us", "UTC")) + timedelta(hours=12)
            start = pl.col("signal").replace_strict(starts, default=None)
            return predictions.with_columns(pl.col("measured") + ramp(noon, start))

        results = caught_drifts(cases, predictions, ramped_predictions, repairs, limits)
        raised = (alerts_from(predictions, repairs, limits)["raised_at"] > TEST_START).sum()
        print(
            f"  {name:14}gearbox and stator {share(results, 'gearbox|stator')}, "
            f"all {share(results)}, {raised} alerts on untouched data, {seconds:.0f} s of CPU"
        )


def run_peer(scada, failures, environment, folder):
    python = environment / "bin" / "python"
    if not python.exists():
        venv.create(environment, with_pip=True)
    subprocess.run([python, "-m", "pip", "install", "--quiet", PEER], check=True)
    valid_values(scada, hindsight=False).write_csv(folder / "scada.csv")
    script = [python, HERE / "early_warning_peer.py", "scada.csv", str(TRAIN_UNTIL), "peer.json"]
    subprocess.run(script, check=True, cwd=folder, stdout=subprocess.DEVNULL)
    peer = json.loads((folder / "peer.json").read_text())
    alarms = [(turbine, datetime.fromisoformat(when)) for turbine, when in peer["alarms"]]
    tested = failures.filter(
        pl.col("time") >= TEST_START, pl.col("turbine").is_in(set(scada["turbine"]))
    )
    warned = sum(
        any(name == turbine and timedelta(days=2) <= failed - when <= RAMP for name, when in alarms)
        for turbine, failed in tested["turbine", "time"].rows()
    )
    print(f"{PEER}, on the same signals")
    print(f"  {len(alarms)} alarms; {warned} of {tested.height} failures had one on their turbine")
    return peer["seconds"], peer["cpu_seconds"]


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seed", type=int, default=2026)
    parser.add_argument("--models", action="store_true")
    parser.add_argument(
        "--peer", nargs="?", type=Path, const=HERE.parent / "build" / "peer", metavar="VENV"
    )
    options = parser.parse_args()
    if not EDP.is_dir():
        sys.exit(f"EDP's data is not at {EDP}.")
    with tempfile.TemporaryDirectory() as scratch:
        scada, failures = load_edp(Path(scratch) / "farm")
        wall, cpu = time.perf_counter(), time.process_time()
        result = replay(scada, failures, SETTINGS, TRAIN_UNTIL)
        wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
        print(f"Fitted, calibrated, scored and backtested in {wall:.1f} s ({cpu:.1f} s of CPU)")
        cases, repairs = (
            draw_cases(scada, failures, options.seed),
            list_repairs(failures, SETTINGS, DATA_END),
        )
        injected_drifts(scada, result, cases, repairs)
        real_failures(result)
        other_budgets(result, failures, repairs)
        if options.models:
            compare_models(scada, failures, result, cases, repairs)
        if options.peer:
            its_wall, its_cpu = run_peer(scada, failures, options.peer.resolve(), Path(scratch))
            print(f"  fitted and scored in {its_wall:.0f} s ({its_cpu:.0f} s of CPU)")
            print(f"  that is {its_wall / wall:.0f} times our time, {its_cpu / cpu:.0f} in CPU")


if __name__ == "__main__":
    main()
