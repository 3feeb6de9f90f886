"""Each signal's model: how it followed load and weather in the first year of its record.

That reference never moves, so no drift is too slow to show against it. Until the year is full the
model comes in editions, each of which learns only from days well before it comes into force. So no
day is judged by a model that has seen it, and one build of a long history is already a backtest.
"""

from collections.abc import Iterator, Sequence
from datetime import date, timedelta
from itertools import groupby
from typing import Any, cast

import numpy as np
import polars as pl
from threadpoolctl import threadpool_limits

from turbine_dag.errors import MissingDataError
from turbine_dag.normal_behaviour.conditions import (
    FIRST_DAYS,
    IS_WIND,
    TERMS,
    Conditions,
    column_of,
    season_effect,
    term_values,
)
from turbine_dag.normal_behaviour.regression import fit_weights
from turbine_dag.normal_behaviour.summaries import HALF_LIVES, lagged
from turbine_dag.normal_behaviour.tables import MODELS
from turbine_dag.normal_behaviour.watched import POWER, Floats, is_temperature

YEAR = 365
SEASONS_KNOWN_AFTER = 270

_NOTICE = 60
_MIN_DAYS, _FIRST_MONTH = 7, 28
_FULL_WEIGHT_HOURS = 6
_EPOCH = date(1970, 1, 1)


def edition_days(first: date, data_end: date, train_until: date | None) -> list[date]:
    """When models are fitted: weekly from a farm's third week to its fifth, and then monthly."""
    last = min(data_end, train_until or data_end)
    weeks = [first + FIRST_DAYS + timedelta(weeks=n) for n in range(3)]
    months = pl.date_range(weeks[-1].replace(day=1), last, "1mo", eager=True)[1:]
    return [day for day in (*weeks, *months) if day <= last]


def fit_models(conditions: Conditions, cuts: Sequence[date], due: Sequence[date]) -> pl.DataFrame:
    """`normal_behaviour_models`: an edition at each `due` cut that has something to learn."""
    with threadpool_limits(1):  # On matrices this small, BLAS threads only wait for each other.
        rows = [
            edition
            for days in conditions.days.partition_by("turbine")
            for edition in _editions(days, conditions, cuts, due)
        ]
    return MODELS.conform(pl.DataFrame(rows, schema=MODELS.dtypes))


def too_little(train_until: date | None) -> MissingDataError:
    return MissingDataError(
        f"Learning normal behaviour takes {FIRST_DAYS.days} days of data, {_MIN_DAYS} of them with "
        f"production{f', before train_until ({train_until})' if train_until else ''}."
    )


def _editions(
    days: pl.DataFrame, conditions: Conditions, cuts: Sequence[date], due: Sequence[date]
) -> Iterator[dict[str, Any]]:
    day, terms = days["date"].to_physical().to_numpy(), term_values(days)
    facts = days.select("hours", "rated_kw", POWER, lagged("air", HALF_LIVES[1])).to_numpy()
    turbine, values, periods = days["turbine"][0], {}, []
    for name in conditions.signals:
        is_known = np.isfinite(terms[:, (name == POWER) == IS_WIND]).all(axis=1)
        values[name] = np.where(is_known, days[column_of(name)].to_numpy(), np.nan)
        known = np.unique(day[np.isfinite(values[name])])
        periods += [
            (cut, *span, name == POWER, name)
            for cut, span in _references(known, cuts)
            if cut in due
        ]
    for (cut, first, end, is_power), alike in groupby(sorted(periods), key=lambda p: p[:-1]):
        names, rows = [period[-1] for period in alike], slice(*day.searchsorted([first, end]))
        measured = np.column_stack([values[name][rows] for name in names])
        hours, rating, power, air = facts[rows].T
        # The priors are in degrees, so other signals are brought to a like size.
        sizes = np.where(list(map(is_temperature, names)), 1, np.nanmean(measured, axis=0) / 50)
        sizes = np.abs(sizes).clip(1e-6)
        weights = sizes[:, None] * fit_weights(
            np.nan_to_num(terms[rows]),
            measured / sizes,
            hours.clip(max=_FULL_WEIGHT_HOURS) / _FULL_WEIGHT_HOURS,
            (day[rows] - first) // 30,
            power / rating[-1],
            *_priors(terms[rows], rating[-1], conditions.air, end - first, is_power),
        )
        air = air[np.isfinite(air)]
        coldest, warmest = np.quantile(air, [0.02, 0.98]) if len(air) else (15, 15)
        for name, own in zip(names, weights, strict=True):
            yield {
                "turbine": turbine,
                "signal": name,
                "learnt_until": cut,
                "weights": own.tolist(),
                "first_day": _EPOCH + timedelta(days=int(first)),
                "last_day": _EPOCH + timedelta(days=int(end) - 1),
                "coldest_air": coldest,
                "warmest_air": warmest,
                "highest_kw": power.max(),
            }


def _references(known: Floats, cuts: Sequence[date]) -> Iterator[tuple[date, tuple[int, int]]]:
    """The cuts at which a signal's reference grows, with its first day and the one after its last.

    After the first month, it ends 60 days before the cut, so a growing fault is not learnt.
    """
    if len(known) < _MIN_DAYS:
        return
    first, learnt = int(known[0]), 0
    first_month = int(known[min(_FIRST_MONTH, len(known)) - 1]) + 1
    for cut in cuts:
        today = (cut - _EPOCH).days
        end = min(today, max(first_month, min(today - _NOTICE, first + YEAR)))
        if (count := cast(int, known.searchsorted(end))) > max(learnt, _MIN_DAYS - 1):
            learnt = count
            yield cut, (first, int(known[count - 1]) + 1)


def _priors(
    terms: Floats, rated_kw: float, air: str | None, days: int, is_power: bool
) -> tuple[Floats, Floats]:
    """What each weight is taken to be before any data is seen, and how far from that it may lie."""
    speeds = np.nan_to_num(terms[:, [term.kind == "speed" for term in TERMS]])
    factors = (
        {"constant": 1.0, "wind": 1.0}
        if is_power
        else {
            "constant": 1.0,
            "load": 1.0,
            "speed": 1 / speeds.max() if speeds.any() else 0,
            "air": float(air is not None),
            "season": season_effect(air) * (days >= SEASONS_KNOWN_AFTER),
        }
    )
    factor = np.array([factors.get(term.kind, 0) for term in TERMS])
    effects = np.array([term.effect / (rated_kw / 1000) ** term.load_power for term in TERMS])
    return factor * [term.usual for term in TERMS], factor * effects
