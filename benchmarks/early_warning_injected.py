"""Faults added to real 10-minute rows, one signal at a time. early_warning.py runs this.

A fault is caught if it takes its signal past a limit, in time, on a day on which the untouched
signal is within that limit. The models and the budget are those of the untouched data.
"""

from datetime import timedelta

import numpy as np
import polars as pl

from turbine_dag.early_warning.limits import with_budget
from turbine_dag.early_warning.repairs import list_repairs
from turbine_dag.early_warning.settings import EarlyWarningSettings
from turbine_dag.early_warning.views import compare
from turbine_dag.normal_behaviour.fleet import components
from turbine_dag.normal_behaviour.summaries import Summaries, summarise
from turbine_dag.normal_behaviour.watched import component_of, is_temperature
from turbine_dag.operation.states import operating_states
from turbine_dag.quality.flags import valid_values

RAMP = timedelta(days=60)
HIGH_KW = 1400
WINDY_ROWS, WINDY_DAYS = 18, 5
SETTINGS = EarlyWarningSettings()


def ramp(start):
    return ((pl.col("time") - start).dt.total_minutes() / (RAMP / timedelta(minutes=1))).clip(0, 1)


FAULTS = {
    "drift to +5 °C in 60 days": ("", lambda start: 5 * ramp(start)),
    "drift to +2 °C, gearbox or stator": ("gearbox|stator", lambda start: 2 * ramp(start)),
    "drift to +8 °C, only above 70 % load": (
        "",
        lambda start: 8 * ramp(start) * (pl.col("power_kw") > HIGH_KW),
    ),
    "step of +10 °C, within 5 windy days": ("", lambda start: 10 * (pl.col("time") >= start)),
}


class Trial:
    def __init__(self, scada, failures, result):
        # Screened first, since a ramp would make a forward-filled outage look like data.
        self.valid = valid_values(scada, hindsight=False)
        self.states, self.result = operating_states(self.valid), result
        self.repairs = list_repairs(failures, SETTINGS, scada["time"].max().date())
        turbines = self.valid["turbine"].unique()
        self.days = Summaries.concat([self.summarise(t, []) for t in turbines]).sensor_days
        found = components(result.predictions, self.days, self.repairs)
        self.distances = {name: days for part in found for name, days in part.distances.items()}
        self.untouched = {name: self.beyond(name, self.distances) for name in self.distances}

    def summarise(self, turbine, changes):
        rows = self.valid.filter(turbine=turbine).with_columns(changes)
        return summarise(rows, self.states.filter(turbine=turbine))

    def beyond(self, name, distances):
        judged = with_budget(compare(name, distances, SETTINGS), self.result.limits, SETTINGS)
        return judged.filter(pl.col("level") > pl.col("budgeted")).select(
            "turbine", "view", "load", "date"
        )

    def is_caught(self, name, turbine, load_days, start, end):
        key = ["turbine", "date", "band"]
        bands = (
            self.result.predictions.filter(signal=name)
            .join(load_days.select(*key, name), on=key, how="left", maintain_order="left")
            .with_columns(measured=pl.coalesce(name, "measured").cast(pl.Float32))
            .drop(name)
        )
        (part,) = components(bands, self.days, self.repairs)
        beyond = self.beyond(name, self.distances | part.distances)
        new = beyond.join(self.untouched[name], on=beyond.columns, how="anti")
        return new.filter(pl.col("date").is_between(start.date(), end), turbine=turbine).height > 0

    def deadline(self, fault, turbine, start):
        """The last day whose data may raise it."""
        if not fault.startswith("step"):
            return (start + RAMP).date() - timedelta(days=1)
        rows = self.valid.filter(
            pl.col("time") >= start, pl.col("power_kw") > HIGH_KW, turbine=turbine
        )
        days = (
            rows.group_by(date=pl.col("time").dt.date()).len().filter(pl.col("len") >= WINDY_ROWS)
        )
        return days["date"].sort().head(WINDY_DAYS).max()


def injected_faults(scada, failures, result, first, rounds, seed):
    trial, rng = Trial(scada, failures, result), np.random.default_rng(seed)
    turbines, names = sorted(set(scada["turbine"])), list(filter(is_temperature, trial.distances))
    days = [first + timedelta(days=n) for n in range((scada["time"].max() - first - RAMP).days)]

    def start_for(turbine, name):
        failed = failures.filter(turbine=turbine, component=component_of(name))["time"].to_list()
        free = [day for day in days if not any(day <= when <= day + RAMP for when in failed)]
        return free[rng.integers(len(free))]

    print("Faults added to the 10-minute rows, and caught")
    for fault, (pattern, added) in FAULTS.items():
        chosen, outcomes = pl.Series(names).filter(pl.Series(names).str.contains(pattern)), []
        for turbine in (turbines[number % len(turbines)] for number in range(rounds)):
            starts = {name: start_for(turbine, name) for name in chosen}
            changes = [pl.col(name) + added(start) for name, start in starts.items()]
            load_days = trial.summarise(turbine, changes).load_days
            for name, start in starts.items():
                end = trial.deadline(fault, turbine, start)
                outcomes.append(
                    (component_of(name), trial.is_caught(name, turbine, load_days, start, end))
                )
        caught = pl.DataFrame(outcomes, ["component", "is_caught"], orient="row")
        hits = caught["is_caught"]
        print(f"  {fault}: {hits.sum()} of {len(hits)} ({hits.mean():.0%})")
        by_part = caught.group_by("component").agg(pl.sum("is_caught"), pl.len()).sort("component")
        print(
            "    " + ", ".join(f"{part} {hits} of {total}" for part, hits, total in by_part.rows())
        )
