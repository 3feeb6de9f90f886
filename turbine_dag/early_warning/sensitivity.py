"""How small a drift would be caught: ramps added to the farm's own distances from expected.

A signal is no input to its own model, and nothing that it is held against has seen the last
weeks. So adding a ramp to its distances gives much the same as adding it to the exports.
"""

from collections.abc import Iterable
from datetime import timedelta

import polars as pl

from turbine_dag.early_warning.limits import with_budget
from turbine_dag.early_warning.settings import EarlyWarningSettings
from turbine_dag.early_warning.tables import SENSITIVITY
from turbine_dag.early_warning.views import SIBLING_WINDOWS, compare
from turbine_dag.normal_behaviour.fleet import Component
from turbine_dag.normal_behaviour.residuals import smoothed, windows_of
from turbine_dag.normal_behaviour.watched import is_temperature, runs_of

RAMP_DAYS = 60
RELIABLE_SHARE = 0.9

_SIZES = (2.0, 3.0, 4.0, 5.0, 6.0, 8.0, 10.0, 15.0, 20.0, 30.0)
_CASES = 20
_RAMP = timedelta(days=RAMP_DAYS)
_LATEST = timedelta(days=365) + _RAMP


def injected_drifts(
    components: Iterable[Component], limits: pl.DataFrame, settings: EarlyWarningSettings
) -> pl.DataFrame:
    """The `sensitivity` table, from starting days spread over the turbines and the last year."""
    tests = [
        _of_signal(name, with_budget(compare(name, found.distances, settings), limits, settings))
        for found in components
        for name in found.distances
    ]
    return SENSITIVITY.conform(pl.concat([SENSITIVITY.empty(), *tests]))


def smallest_caught(tests: pl.DataFrame) -> pl.DataFrame:
    """For each signal, the smallest `size` caught in nine cases of ten; null if none was."""
    is_reliable = pl.col("caught") >= RELIABLE_SHARE * pl.col("cases")
    return tests.group_by("signal", "unit", "cases", maintain_order=True).agg(
        pl.col("size").filter(is_reliable).min()
    )


def _of_signal(name: str, judged: pl.DataFrame) -> pl.DataFrame:
    judged = judged.filter(pl.col("view") != "sisters").drop_nulls(["level", "limit"])
    elapsed = (pl.col("date") - pl.col("start")).dt.total_days() + 0.5
    distance = pl.col("distance") + elapsed / RAMP_DAYS * pl.col("size")
    level = (
        pl.when(view="siblings")
        .then(smoothed(distance, SIBLING_WINDOWS))
        .otherwise(smoothed(distance, windows_of(name)))
    )
    return SENSITIVITY.conform(
        _starts(judged)
        .join(judged, on=["turbine", "repairs"])
        .filter(elapsed.is_between(0, RAMP_DAYS))
        .join(pl.DataFrame({"size": _SIZES}), how="cross")
        .sort("case", "size", "view", "load", "date")
        .with_columns(series=runs_of("case", "size", "view", "load"))
        .with_columns(level=level)
        .group_by("signal", "case", "size")
        .agg(is_caught=(pl.col("level") > pl.col("budgeted")).any())
        .group_by("signal", "size")
        .agg(cases=pl.len(), caught=pl.col("is_caught").sum())
        .with_columns(unit=pl.lit("°C" if is_temperature(name) else "%"))
    )


def _starts(judged: pl.DataFrame) -> pl.DataFrame:
    """Days followed by 60 without a repair, in which the untouched signal keeps to its limits."""
    when = pl.col("date")
    days = (
        judged.group_by("turbine", "repairs", "date")
        .agg(is_beyond=(pl.col("level") > pl.col("budgeted")).any())
        .sort("turbine", "date")
    )
    next_excursion = pl.when("is_beyond").then(when).backward_fill()
    possible = days.filter(
        (when + _RAMP <= pl.min_horizontal(when.max(), next_excursion)).over("turbine", "repairs"),
        when >= when.max() - _LATEST,
    )
    chosen = possible.sample(min(_CASES, possible.height), seed=0)
    return chosen.select("turbine", "repairs", start="date").with_row_index("case")
