"""Normal-behaviour models: a ridge regression for each temperature and for power.

Each month of training data has its own intercept, so the model learns only how a signal responds
to its conditions. A fault, a repair or a new sensor shifts the level, and the level is never
learnt again after the first edition: following it is the baseline's job (see `residuals`).
"""

from dataclasses import dataclass
from datetime import date
from functools import cache

import numpy as np
import polars as pl
from numpy.typing import NDArray
from threadpoolctl import threadpool_limits

from turbine_dag.early_warning.conditions import SET_POINT, SPEEDS, WIND, Hours, steady_hours
from turbine_dag.early_warning.editions import Days, Schedule, data_end_of, possible_cuts
from turbine_dag.early_warning.regression import Month, fit_slopes
from turbine_dag.early_warning.watched import AMBIENT, POWER, Floats, components
from turbine_dag.errors import MissingDataError
from turbine_dag.tables import FAILURES

_MIN_HOURS = 200
_MIN_HOURS_IN_MONTH = 24
_RECENT_HOURS = 1000
_MONTHS_REMEMBERED = 24
_MIN_AVAILABILITY = 0.7
_AIR_MARGIN_C = 1
_MONTH = np.timedelta64(31, "D")
_BEFORE_FAILURE, _AFTER_FAILURE = np.timedelta64(30, "D"), np.timedelta64(3, "D")


@dataclass(frozen=True)
class NormalBehaviour:
    """One turbine's models."""

    schedule: Schedule
    weights: dict[str, Floats]
    """For each signal a row for each edition: the features' weights, then the intercept.
    The row is NaN where there was too little to learn from."""
    air_ranges: Floats
    """For each edition, the coldest and warmest air in which it can be believed."""
    speed_signal: str
    full_set_point: float
    """A lower power set point means curtailment."""
    inputs: list[str]
    """The sensors behind the features."""

    def predict(self, hours: Hours, signal: str) -> Floats:
        """NaN where an input is missing, or the weather is unlike any that was learnt from."""
        editions = self.schedule.in_force(hours.days)
        modelled = np.empty(len(editions))
        for edition in np.unique(editions):
            rows = slice(*np.searchsorted(editions, [edition, edition + 1]))
            modelled[rows] = _apply(self.weights[signal][edition], hours.features(signal)[rows])
        coldest, warmest = self.air_ranges[editions].T
        return np.where((hours.air < coldest) | (hours.air > warmest), np.nan, modelled)


def fit_normal_behaviour(
    scada: pl.DataFrame,
    failures: pl.DataFrame | None = None,
    train_until: date | None = None,
    earlier: NormalBehaviour | None = None,
) -> NormalBehaviour:
    """Every edition that one turbine's valid values allow; `earlier` is the model it replaces."""
    present = [column.name for column in scada if column.count()]
    signals = [name for name in components() if name in present]
    if POWER not in signals:
        raise MissingDataError(f"Normal behaviour cannot be modelled without `{POWER}`.")
    if signals == [POWER] and WIND not in present:
        raise MissingDataError(
            "There is no component temperature, and no wind speed to model power."
        )
    speed_signal = min(SPEEDS, key=lambda name: _first_day(scada, name))
    full_set_point = _full_set_point(scada)
    hours = steady_hours(scada, signals, speed_signal, full_set_point)
    data_end = data_end_of(scada["time"])
    cuts = possible_cuts(hours.days, data_end, train_until)
    logbook = (FAILURES.empty() if failures is None else failures).filter(
        turbine=scada["turbine"][0]
    )

    def editions_of(name: str) -> Floats:
        failed = logbook.filter(component=components()[name])["time"].dt.date().to_numpy()
        return _fit_editions(hours.days, hours.features(name), hours.measured[name], cuts, failed)

    with threadpool_limits(1):  # On matrices this small, BLAS threads only wait for each other.
        weights = {name: editions_of(name) for name in signals}
    fitted = np.flatnonzero(np.isfinite([rows[:, -1] for rows in weights.values()]).any(axis=0))
    if not len(fitted):
        raise MissingDataError(
            f"Learning normal behaviour takes {_MIN_HOURS} hours of production, in 10-minute rows, "
            "from finished calendar months"
            f"{f' before train_until ({train_until})' if train_until else ''}."
        )
    return NormalBehaviour(
        Schedule.plan(cuts[fitted[0] :], data_end, earlier.schedule if earlier else None),
        {name: rows[fitted[0] :] for name, rows in weights.items()},
        np.array([_air_range(hours, cut) for cut in cuts[fitted[0] :]]),
        speed_signal,
        full_set_point,
        [name for name in (AMBIENT, WIND, speed_signal) if name in present],
    )


def _first_day(scada: pl.DataFrame, name: str) -> date:
    if name not in scada.columns or not scada[name].count():
        return date.max
    return scada["time"].filter(scada[name].is_not_null())[0].date()


def _full_set_point(scada: pl.DataFrame) -> float:
    if SET_POINT not in scada.columns:
        return np.inf
    month = pl.col("time").dt.truncate("1mo")
    return scada.select(pl.col(SET_POINT).filter(month == month.first()).max()).item() or np.inf


def _air_range(hours: Hours, cut: np.datetime64) -> Floats:
    seen = hours.air[(hours.days < cut) & np.isfinite(hours.air)]
    if len(seen) < _MIN_HOURS:
        return np.array([-np.inf, np.inf])
    return np.quantile(seen, [0.01, 0.99]) + np.array([-_AIR_MARGIN_C, _AIR_MARGIN_C])


def _apply(weights: Floats, features: Floats) -> Floats:
    is_used = weights[:-1] != 0
    # Unlike `@`, this starts no BLAS threads.
    return np.einsum("ij,j->i", features[:, is_used], weights[:-1][is_used]) + weights[-1]


def _fit_editions(days: Days, features: Floats, values: Floats, cuts: Days, failed: Days) -> Floats:
    is_known = np.isfinite(features)
    ends = np.searchsorted(days, cuts)
    measured = np.flatnonzero(np.isfinite(values))

    @cache
    def summary(
        month: int, used: tuple[int, ...], avoided: tuple[np.datetime64, ...]
    ) -> Month | None:
        rows = slice(ends[month - 1] if month else 0, ends[month])
        table = np.column_stack([features[rows][:, used], values[rows]])
        is_kept = np.isfinite(table).all(axis=1)
        for day in avoided:
            is_kept &= (days[rows] < day - _BEFORE_FAILURE) | (days[rows] > day + _AFTER_FAILURE)
        return Month.of(table[is_kept]) if is_kept.sum() >= _MIN_HOURS_IN_MONTH else None

    # For each month, the failures that could spoil some of its hours.
    near = [
        tuple(failed[(failed >= cut - _MONTH - _AFTER_FAILURE) & (failed < cut + _BEFORE_FAILURE)])
        for cut in cuts
    ]
    weights = np.full((len(cuts), features.shape[1] + 1), np.nan)
    for edition, (cut, end) in enumerate(zip(cuts, ends, strict=True)):
        previous = weights[max(edition - 1, 0)].copy()
        weights[edition] = previous
        recent = measured[: measured.searchsorted(end)][-_RECENT_HOURS:]
        used = np.flatnonzero(is_known[recent].sum(axis=0) > _MIN_AVAILABILITY * len(recent))
        columns = tuple(used.tolist())
        summaries = [
            summary(month, columns, tuple(day for day in near[month] if day < cut))
            for month in range(max(edition + 1 - _MONTHS_REMEMBERED, 0), edition + 1)
        ]
        months = [month for month in summaries if month]
        if sum(month.hours for month in months) < _MIN_HOURS:
            continue
        new = np.zeros_like(previous)
        new[used] = fit_slopes(months)
        first = months[0].means
        new[-1] = first[-1] - first[:-1] @ new[used]
        if np.isfinite(previous[-1]):
            new[-1] += _step_between(new, previous, features[:end], is_known[:end])
        weights[edition] = new
    return weights


def _step_between(
    new: Floats, previous: Floats, features: Floats, is_known: NDArray[np.bool_]
) -> float:
    """What to add to an edition so that it carries on at its predecessor's level."""
    is_needed = (new[:-1] != 0) | (previous[:-1] != 0)
    for searched in slice(-2 * _RECENT_HOURS, None), slice(None):  # The first usually holds enough.
        rows = np.flatnonzero(is_known[searched, is_needed].all(axis=1))[-_RECENT_HOURS:]
        if len(rows) == _RECENT_HOURS:
            break
    shared = features[searched][rows]
    return float(np.mean(_apply(previous - new, shared))) if len(shared) else 0.0
