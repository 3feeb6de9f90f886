"""How often the log's analyses find something on simulated farms where there is nothing to find.

The farms have shared outages and trips, storms, seasonal alarms and uneven trip rates.

python benchmarks/false_findings.py [--seeds 60]
"""

import argparse
from collections import Counter

from turbine_dag.events.classify import classify_events
from turbine_dag.events.coverage import find_log_coverage
from turbine_dag.events.stoppages import find_stoppages
from turbine_dag.farm.settings import FarmSettings
from turbine_dag.long_stop.backtest import backtest_survival
from turbine_dag.long_stop.periods import periods_from_stoppages
from turbine_dag.long_stop.record import Record
from turbine_dag.long_stop.rules import mine_event_rules
from turbine_dag.long_stop.settings import LongStopSettings
from turbine_dag.simulator.shared_causes import null_logs
from turbine_dag.simulator.site import weather_record
from turbine_dag.tables import FAILURES
from turbine_dag.weather_rules.rules import mine_weather_rules
from turbine_dag.weather_rules.settings import WeatherRuleSettings


def findings(seed: int, with_weather: bool) -> dict[str, bool]:
    """For each analysis that could be tested on this farm, whether it found something."""
    site, lines = null_logs(6, 1095, seed)
    events, coverage, settings = (
        classify_events(lines),
        find_log_coverage(lines),
        LongStopSettings(),
    )
    stoppages = find_stoppages(events, coverage)
    record = Record(periods_from_stoppages(stoppages, settings), coverage, events, settings)
    found = {"an event rule at q ≤ 0.05": (mine_event_rules(record)["q_value"] <= 0.05).any()}
    if (test := backtest_survival(record)).scores[0].value is not None:
        found["a trusted survival model"] = test.is_trusted
    if with_weather:
        logs = FAILURES.empty(), stoppages, coverage
        mined = mine_weather_rules(
            *logs, [], weather_record(site), WeatherRuleSettings(), FarmSettings()
        )
        found["a weather finding"] = mined.rules["is_finding"].any()
    return found


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=60)
    parser.add_argument("--no-weather", action="store_true")
    options, tried, wrong = parser.parse_args(), Counter(), Counter()
    for seed in range(options.seeds):
        for name, is_found in findings(seed, not options.no_weather).items():
            tried[name] += 1
            wrong[name] += is_found
    for name, farms in tried.items():
        print(f"Simulated farms with {name}: {wrong[name]} of {farms}")
