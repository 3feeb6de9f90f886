"""The watchlist on EDP's turbines, with default settings.

python benchmarks/early_warning.py           its lines, real failures and injected faults
python benchmarks/early_warning.py --peer    also energy-fault-detector, which this installs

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

import polars as pl
from early_warning_injected import injected_faults

from turbine_dag.assets.building.direct import build_directly
from turbine_dag.early_warning.replay import replay
from turbine_dag.lake.store import Lake
from turbine_dag.normal_behaviour.watched import PART, needed
from turbine_dag.quality.flags import valid_values
from turbine_dag.tables import FAILURES, RAW_SCADA
from turbine_dag.watchlist.ranking import rank_findings

HERE = Path(__file__).resolve().parent
EDP = HERE.parents[1] / "shared" / "data" / "edp"
PEER = "energy-fault-detector==0.8.1"
TRAIN_UNTIL = date(2017, 6, 1)
TEST_START = datetime(2017, 6, 1, tzinfo=UTC)
RAMP = timedelta(days=60)


def load(folder, scada):
    sources = ["--scada", scada, "--failures", EDP / "htw-failures-*.csv"]
    command = [sys.executable, "-m", "turbine_dag", "init", folder, *sources]
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
    build_directly(folder, "raw_scada", "failures")
    lake = Lake(folder / "lake")
    scada = lake.read(RAW_SCADA)
    failures = lake.read(FAILURES).join(scada.select("turbine").unique(), on="turbine")
    return scada.select("turbine", "time", *needed(scada.columns)), failures


def daily_means(path):
    """The daily file holds sums, and the grid's frequency tells how many rows went into each."""
    rows = (pl.col("Grd_Prod_Freq_Avg") / 50).round()
    sums = pl.read_csv(EDP / "daily_sums_2016_2017.csv", infer_schema_length=None).filter(rows > 0)
    # The layout takes EDP's stamps for the ends of their intervals.
    end = pl.col("Timestamp").str.head(10).str.to_datetime(time_zone="UTC") + timedelta(days=1)
    sums.select(end, "Turbine_ID", pl.col("^.*_Avg$") / rows).write_csv(path)
    return path


def show_list(title, result):
    print(title)
    for rank, turbine, component, reason in rank_findings(result.findings)[
        "rank", "turbine", "component", "reason"
    ].rows():
        print(f"  {rank}. {turbine} {component}: {reason}")


def new_lines(result):
    """Each time that a turbine and component came onto the list, sensor problems included."""
    sensors = result.sensor_problems.with_columns(component=pl.lit("sensors"))
    spans = pl.concat(
        rows.select(*PART, "raised_at", "cleared_at") for rows in (result.alerts, sensors)
    )
    end = pl.col("cleared_at").fill_null(datetime(9999, 1, 1, tzinfo=UTC))
    is_new = (pl.col("raised_at") > end.cum_max().shift()).fill_null(True)
    return (
        spans.sort("raised_at")
        .group_by(*PART, line=is_new.cum_sum().over(PART))
        .agg(pl.col("raised_at").min(), end=end.max())
    )


def show_backtest(title, result, failures):
    scores = {row["metric"]: row for row in result.backtest.scores.iter_rows(named=True)}
    listed, lines = scores["failures_listed_share"], new_lines(result)
    is_explained = pl.col("time").is_between(
        "raised_at", pl.max_horizontal("end", pl.col("raised_at") + RAMP)
    )
    explained = lines.join(failures, on=PART).filter(is_explained).n_unique([*PART, "line"])
    rate = scores["false_alerts_per_turbine_year"]
    years = rate["events"] / rate["value"]
    print(f"{title}, {listed['note']}")
    print(
        f"  listed two days before: {listed['value'] * listed['events']:.0f} of {failures.height} "
        f"failures (chance: {listed['baseline_value'] * listed['events']:.1f}), "
        f"at a mean of {scores['lines_per_turbine']['value']:.2f} lines a turbine"
    )
    unexplained = (lines.height - explained) / years
    print(f"  new lines that nothing explains: {unexplained:.1f} per turbine-year")
    for turbine, component, failed in result.backtest.outcomes.filter("was_listed")[
        *PART, "failed_at"
    ].rows():
        print(f"    {failed:%F} {turbine} {component}")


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
    parser.add_argument("--rounds", type=int, default=20, help="injected faults for each signal")
    parser.add_argument(
        "--peer", nargs="?", type=Path, const=HERE.parent / "build" / "peer", metavar="VENV"
    )
    options = parser.parse_args()
    if not EDP.is_dir():
        sys.exit(f"EDP's data is not at {EDP}.")
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        scada, failures = load(scratch / "farm", EDP / "scada")
        wall, cpu = time.perf_counter(), time.process_time()
        result = replay(scada, failures)
        wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
        print(f"Fitted, calibrated, scored and backtested in {wall:.1f} s ({cpu:.1f} s of CPU)")
        of_2016 = failures.filter(pl.col("time").dt.year() == 2016)
        to_august = scada.filter(pl.col("time") < datetime(2017, 8, 1, tzinfo=UTC))
        show_list("1 August 2017, with the 2016 logbook", replay(to_august, of_2016))
        show_list("The end of 2017", result)
        show_list("The end of 2017, with the 2016 logbook", replay(scada, of_2016))
        show_backtest("10-minute rows", result, failures)
        daily, _ = load(scratch / "daily", daily_means(scratch / "daily.csv"))
        show_backtest("Daily rows", replay(daily, failures), failures)
        injected_faults(scada, failures, result, TEST_START, options.rounds, options.seed)
        if options.peer:
            its_wall, its_cpu = run_peer(scada, failures, options.peer.resolve(), scratch)
            print(f"  fitted and scored in {its_wall:.0f} s ({its_cpu:.0f} s of CPU)")
            print(f"  that is {its_wall / wall:.0f} times our time, {its_cpu / cpu:.0f} in CPU")


if __name__ == "__main__":
    main()
