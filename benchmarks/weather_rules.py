"""What the weather rules find where something is planted, where nothing is, and at Kelmarsh.

python benchmarks/weather_rules.py [--seeds 20] [--turbines 31]
"""

import argparse
import resource
import tempfile
import time
from pathlib import Path

import polars as pl
from farms import DATA, configure, run

from turbine_dag.downtime.tables import LABELLED_SPANS, STOPPAGE_CAUSES
from turbine_dag.errors import InputError
from turbine_dag.events.classify import classify_events
from turbine_dag.events.coverage import find_log_coverage
from turbine_dag.events.stoppages import find_stoppages
from turbine_dag.farm.settings import FarmSettings
from turbine_dag.simulator.farm import KINDS, simulate_turbines
from turbine_dag.tables import FAILURES, WEATHER
from turbine_dag.weather_rules.rules import mine_weather_rules
from turbine_dag.weather_rules.settings import WeatherRuleSettings

KELMARSH = DATA / "kelmarsh"
SHOWN = ["method", "consequent", "antecedent", "cases", "expected_cases", "odds_ratio", "q_value"]


def simulate(turbines, days, seed, plant):
    scada, events, failures = [], [], []
    for part in simulate_turbines(turbines, days, seed, plant=plant, dirty=False):
        scada.append(part.scada["turbine", "time", "wind_speed_ms", "power_kw", "ambient_temp_c"])
        events.append(part.events)
        failures.append(part.failures)
    coverage = find_log_coverage(pl.concat(events))
    stoppages = find_stoppages(classify_events(pl.concat(events)), coverage)
    return pl.concat(failures), stoppages, coverage, scada, part.weather


def mine(farm, **settings):
    return mine_weather_rules(*farm, WeatherRuleSettings(**settings), FarmSettings())


def both_ways(seeds):
    first = wrong = 0
    for seed in range(seeds):
        found = mine(simulate(6, 730, seed, KINDS)).rules.filter("is_finding")
        is_planted = (pl.col("consequent") == "pitch") & pl.col("parameters").list.contains(
            "humidity"
        )
        first += found.head(1).filter(is_planted).height
        wrong += found.filter(~is_planted).height > 0
    print(f"Simulated, of {seeds} farms: pitch and humidity first on {first}, more on {wrong}")

    for name, plant in ("healthy", []), ("trips in bursts", ["long_stop"]):
        runs = [mine(simulate(6, 730, seed, plant)).rules for seed in range(2 * seeds)]
        found = sum(rules["is_finding"].any() for rules in runs)
        strong = pl.Series([(rules["lift"] >= 2).sum() for rules in runs])
        print(
            f"Simulated, {name}: a finding on {found} of {len(runs)} farms; by the paper's limits "
            f"alone, a median of {strong.median():.0f} rules with a lift of 2 or more"
        )


def cost(turbines):
    started = time.process_time()
    farm = simulate(turbines, 1095, 0, KINDS)
    simulating = time.process_time() - started
    for source in "logbook", "stoppages":
        started = time.process_time()
        cases = mine(farm, source=source).cases.height
        spent = time.process_time() - started
        print(
            f"{turbines} turbines x 3 years, {cases} cases from the {source}: {spent:.1f} s CPU, "
            f"{spent / simulating:.1f} times what simulating the farm takes"
        )
    started = time.process_time()
    try:
        mine(farm, max_items=10)
    except InputError as refusal:
        print(f"max_items = 10, after {time.process_time() - started:.1f} s: {refusal}")


def kelmarsh(folder):
    log, era5 = KELMARSH / "status_2016_2021.csv.gz", KELMARSH / "era5_2017_2021.parquet"
    configure(folder, events=log, weather=era5)
    lake, started = run(folder, "stoppages,weather"), time.process_time()
    logs = map(lake.read, (FAILURES, STOPPAGE_CAUSES, LABELLED_SPANS))
    mined = mine((*logs, [], lake.read(WEATHER)))
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    print(
        f"Kelmarsh with ERA5: {time.process_time() - started:.1f} s of CPU, {peak:.0f} MB at most"
    )
    print(mined.notes, mined.cases["component"].value_counts(sort=True).rows(), sep="\n")
    print(f"{mined.cases.height} cases, {mined.rules.height} rules")
    print(mined.rules.filter("is_finding").select(SHOWN))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=20)
    parser.add_argument("--turbines", type=int, default=31)
    options = parser.parse_args()
    pl.Config(tbl_width_chars=220, fmt_str_lengths=120, tbl_formatting="NOTHING")
    if KELMARSH.is_dir():
        with tempfile.TemporaryDirectory() as scratch:
            kelmarsh(Path(scratch))
    else:
        print(f"Kelmarsh is skipped: there is no {KELMARSH}")
    both_ways(options.seeds)
    cost(options.turbines)
