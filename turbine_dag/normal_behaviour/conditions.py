"""The terms of the model, from a day's summaries.

A part's temperature follows its losses and the air with some lag, so the terms are load, speed and
air at three time scales, and the season. No temperature of a watched part is among them, which
keeps a fault from explaining itself away.
"""

from dataclasses import dataclass
from datetime import date, timedelta
from typing import Literal, NamedTuple

import numpy as np
import polars as pl

from turbine_dag.errors import MissingDataError
from turbine_dag.normal_behaviour.sensors import odd_ambient
from turbine_dag.normal_behaviour.summaries import (
    FREE_POWER,
    HALF_LIVES,
    LOAD_POWERS,
    PEAK,
    WIND_KNOTS_MS,
    Summaries,
    lagged,
)
from turbine_dag.normal_behaviour.tables import LOAD_DAYS
from turbine_dag.normal_behaviour.watched import AIRS, AMBIENT, POWER, SPEEDS, Floats, watched

FIRST_DAYS = timedelta(days=14)
"""The sensors that work in a farm's first days are those that the model uses."""


class Term(NamedTuple):
    value: pl.Expr
    kind: Literal["constant", "load", "speed", "air", "season", "wind"]
    effect: float
    """About how many degrees it may be worth, before any data is seen."""
    load_power: float = 0
    """It grows with the turbine's size to this power."""
    usual: float = 0
    """Its weight, before any data is seen."""


def _terms() -> list[Term]:
    load = pl.col(lagged("load^1", HALF_LIVES[1]))
    warmth = (pl.col(lagged("air", HALF_LIVES[1])) - 15) / 10
    angle = pl.col("date").dt.ordinal_day() * (2 * np.pi / 365.25)
    return [
        Term(pl.lit(1.0), "constant", 1000),
        *(
            Term(pl.col(lagged(f"load^{n}", h)), "load", 12, n)
            for n in LOAD_POWERS
            for h in HALF_LIVES
        ),
        *(Term(pl.col(lagged("speed", h)), "speed", 12) for h in HALF_LIVES),
        *(Term((pl.col(lagged("air", h)) - 15) / 10, "air", 3, usual=2) for h in HALF_LIVES),
        # A thermostat hides the air at part load, and cannot at full load or in the heat.
        Term(warmth * load, "air", 3, 1),
        Term(warmth**2, "air", 0.7),
        *(Term(w * load**n, "season", 1, n) for w in (angle.sin(), angle.cos()) for n in (0, 1)),
        *(Term(pl.col(f"wind above {knot}"), "wind", 30) for knot in WIND_KNOTS_MS),
    ]


TERMS = _terms()
_INPUTS = {name for term in TERMS for name in term.value.meta.root_names()}
IS_WIND = np.array([term.kind == "wind" for term in TERMS])


@dataclass(frozen=True)
class Conditions:
    days: pl.DataFrame
    """`load_days`, with `air` and `speed` at each time scale, `rated_kw` and `load`."""
    air: str | None
    """The signal that tells the air's temperature."""
    signals: list[str]
    """Those that can be modelled."""


def conditions_of(summaries: Summaries, past: pl.LazyFrame | None = None) -> Conditions:
    """A turbine whose air sensor is out, or misreads, borrows its neighbours'.

    `past` has the rows of `load_days` before those of `summaries`, if it lacks any.
    """
    past = summaries.load_days.clear().lazy() if past is None else past
    record = pl.concat([past, summaries.load_days.lazy()], how="diagonal")
    first = record.filter(pl.col("date") < first_day(record) + FIRST_DAYS).collect()
    air, speed = (
        next((name for name in names if name in first.columns and first[name].count()), None)
        for names in (AIRS, SPEEDS)
    )
    misread = odd_ambient(summaries.sensor_days).with_columns(is_misread=True)
    load_days = (
        pl.concat([_carried_over(past, speed), summaries.load_days], how="diagonal")
        .sort(LOAD_DAYS.key)
        .join(misread, on=["turbine", "date"], how="left", maintain_order="left")
    )
    filled: dict[str, pl.Expr] = {}
    for half_life in HALF_LIVES:
        airs = pl.col(lagged(air, half_life)) if air else pl.lit(15.0)
        speeds = pl.col(lagged(speed, half_life)) if speed else pl.lit(0.0)
        if air:
            airs = pl.when(pl.col("is_misread").is_null()).then(airs)
            airs = pl.coalesce(airs, airs.median().over("date", "band"), airs.median().over("date"))
        if speed:
            speeds = pl.coalesce(
                speeds.forward_fill().over("turbine", "band"), speeds.median().over("date", "band")
            )
        filled |= {lagged("air", half_life): airs, lagged("speed", half_life): speeds}
    days = load_days.with_columns(**filled, rated_kw=pl.col(PEAK).cum_max().over("turbine"))
    days = days.drop_nulls("hours").with_columns(load=pl.col(POWER) / pl.col("rated_kw"))
    signals = [n for n in watched(days.columns) if n != air and column_of(n) in days.columns]
    if not signals:
        raise MissingDataError(
            "There is no component temperature, and no wind speed to model power."
        )
    return Conditions(days, air, signals)


def first_day(load_days: pl.DataFrame | pl.LazyFrame) -> date:
    first: date | None = load_days.lazy().select(pl.min("date")).collect().item()
    if first is None:
        raise MissingDataError(f"There are no hours of production in `{POWER}` to learn from.")
    return first


def _carried_over(past: pl.LazyFrame, speed: str | None) -> pl.DataFrame:
    """All that later days need of `past`: a row without `hours` for each turbine and band."""
    speeds = [lagged(speed, half_life) for half_life in HALF_LIVES if speed]
    latest = pl.col(speeds).drop_nulls().last()
    return past.group_by("turbine", "band").agg(pl.col("date", PEAK).max(), latest).collect()


def column_of(signal: str) -> str:
    """Where `load_days` has the readings that are modelled."""
    return FREE_POWER if signal == POWER else signal


def term_values(days: pl.DataFrame) -> Floats:
    """A row for each of `days` and a column for each of `TERMS`, with NaN for what is unknown."""
    days = days.with_columns(pl.lit(None).alias(c) for c in _INPUTS if c not in days.columns)
    columns = (term.value.cast(pl.Float64).alias(str(n)) for n, term in enumerate(TERMS))
    return days.select(columns).to_numpy(order="c")


def season_effect(air: str | None) -> float:
    """The season explains only what no air sensor can, or a summer's fault would pass for it."""
    return {AMBIENT: 0.0, None: 10.0}.get(air, 1.0)
