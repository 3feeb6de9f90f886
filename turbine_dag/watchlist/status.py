"""Whether each analysis ran, from the outcomes of its steps."""

from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

import polars as pl

from turbine_dag.tables import ANALYSIS_STATUS

_NAMED_TURBINES = 5


class StepOutcome(NamedTuple):
    analysis: str
    state: str
    reason: str | None
    turbine: str = ""


def analysis_status(outcomes: Iterable[StepOutcome]) -> pl.DataFrame:
    by_analysis = defaultdict(list)
    for outcome in outcomes:
        by_analysis[outcome.analysis].append(outcome)
    rows = [(name, _state(steps), _reason(steps)) for name, steps in by_analysis.items()]
    return pl.DataFrame(rows, schema=ANALYSIS_STATUS.dtypes, orient="row")


def _state(steps: list[StepOutcome]) -> str:
    states = {step.state for step in steps}
    if "failed" in states:
        return "failed"
    return states.pop() if len(states) == 1 else "partial"


def _reason(steps: list[StepOutcome]) -> str | None:
    """Each distinct reason once, with the turbines that it concerns."""
    turbines: dict[str, list[str]] = defaultdict(list)
    for step in steps:
        if step.reason:
            turbines[step.reason].append(step.turbine)
    reasons = []
    for reason, names in turbines.items():
        names = sorted(set(names))
        listed = ", ".join(names) if len(names) <= _NAMED_TURBINES else f"{len(names)} turbines"
        reasons.append(reason if "" in names else f"{listed}: {reason}")
    return " ".join(reasons) or None
