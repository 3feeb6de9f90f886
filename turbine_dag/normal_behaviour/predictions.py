"""What each turbine's model, and those of its sisters, give for the conditions that it met."""

import numpy as np
import polars as pl
from threadpoolctl import threadpool_limits

from turbine_dag.normal_behaviour.conditions import (
    IS_WIND,
    TERMS,
    Conditions,
    column_of,
    term_values,
)
from turbine_dag.normal_behaviour.editions import SEASONS_KNOWN_AFTER, YEAR
from turbine_dag.normal_behaviour.summaries import HALF_LIVES, lagged
from turbine_dag.normal_behaviour.tables import DAILY_PREDICTIONS
from turbine_dag.normal_behaviour.watched import AMBIENT, POWER, Floats, is_temperature

_FAMILIAR_LOAD = 1.15
# How far a model may be out, in °C, for each °C of air and each day of the year beyond those seen.
_DOUBT_PER_DEGREE = 0.3
_DOUBT_PER_DAY = {AMBIENT: 0.015, None: 0.17}
_DOUBT_PER_DAY_INDOORS = 0.04
_WEATHER_DOUBT = 0.55
"""Without an air sensor, a warm spell is worth this share of the seasons' swing."""
_DENSITY_DOUBT_PCT = 6
"""Without the air's temperature its density is unknown, and moves power this much in a year."""
_SEASONS = "sine", "sine at load", "cosine", "cosine at load"
_IS_SEASON = np.array([term.kind == "season" for term in TERMS])


def predict(conditions: Conditions, models: pl.DataFrame, sisters: pl.DataFrame) -> pl.DataFrame:
    """`daily_predictions`. A signal's first edition also stands in for the days that it learnt."""
    types = sisters.select(
        "turbine",
        cut="learnt_until",
        turbine_type=pl.col("turbine_type")
        .cast(pl.Enum(sisters["turbine"].unique(maintain_order=True)))
        .to_physical(),
    )
    days = conditions.days.with_row_index("row")
    terms = term_values(days)
    days = days.join_asof(
        types.select("turbine", "cut"),
        left_on="date",
        right_on="cut",
        by="turbine",
        check_sortedness=False,
    )
    with threadpool_limits(1):
        signals = [
            _of_signal(days, terms, _in_force(models.filter(signal=name), types), conditions.air)
            for name in sorted(set(models["signal"]) & set(conditions.signals))
        ]
    return pl.concat([DAILY_PREDICTIONS.empty(), *signals])


def _in_force(models: pl.DataFrame, types: pl.DataFrame) -> pl.DataFrame:
    """For each turbine and cut its latest model, and the mean of those of its type."""
    editions = types.join_asof(
        models, left_on="cut", right_on="learnt_until", by="turbine", check_sortedness=False
    ).drop_nulls("weights")
    weights = editions["weights"].list.to_array(len(TERMS)).to_numpy()
    kinds = (
        editions.select(pl.struct("cut", "turbine_type").rank("dense") - 1).to_series().to_numpy()
    )
    sums = np.zeros((kinds.max() + 1, len(TERMS)))
    np.add.at(sums, kinds, weights)
    return editions.with_columns(
        pl.Series("weights", weights),
        pl.Series("typical_weights", (sums / np.bincount(kinds)[:, None])[kinds]),
        *(
            pl.Series(name, own)
            for name, own in zip(_SEASONS, weights[:, _IS_SEASON].T, strict=True)
        ),
    ).with_row_index("edition")


def _of_signal(
    days: pl.DataFrame, terms: Floats, editions: pl.DataFrame, air: str | None
) -> pl.DataFrame:
    name = editions["signal"][0]
    first = editions.group_by("turbine").agg(first_cut=pl.col("cut").min())
    days = (
        days.select(
            *("row", "turbine", "date", "band", "hours", "load", POWER, "cut"),
            air=lagged("air", HALF_LIVES[1]),
            measured=column_of(name),
        )
        .drop_nulls("measured")
        .join(first, on="turbine", maintain_order="left")
        .with_columns(cut=pl.max_horizontal("cut", "first_cut"))
        .join(
            editions.drop("weights", "typical_weights"),
            on=["turbine", "cut"],
            maintain_order="left",
        )
        .filter(pl.col(POWER) <= _FAMILIAR_LOAD * pl.col("highest_kw"))
    )
    if days.is_empty():
        return DAILY_PREDICTIONS.empty()
    is_used = (name == POWER) == IS_WIND
    is_used[0] = True
    weights = np.stack([editions[c].to_numpy() for c in ("weights", "typical_weights")], axis=2)
    edition, rows = days["edition"].to_numpy(), days["row"].to_numpy()
    starts = np.flatnonzero(np.diff(edition, prepend=-1))
    modelled = np.concatenate(
        [
            terms[own][:, is_used] @ weights[number, is_used]
            for number, own in zip(edition[starts], np.split(rows, starts[1:]), strict=True)
        ]
    )
    return DAILY_PREDICTIONS.conform(
        days.with_columns(
            modelled=modelled[:, 0].round(3),
            typical=modelled[:, 1].round(3),
            doubt=_doubt(air) if is_temperature(name) else _DENSITY_DOUBT_PCT * (air != AMBIENT),
            is_held_back=pl.col("date") >= pl.col("first_cut"),
        ).drop_nans("modelled")
    )


def _doubt(air: str | None) -> pl.Expr:
    beyond = pl.max_horizontal(
        pl.col("air") - pl.col("warmest_air"), pl.col("coldest_air") - pl.col("air"), 0
    )
    learnt = (pl.col("last_day") - pl.col("first_day")).dt.total_days() + 1
    season = (pl.col("date") - pl.col("first_day")).dt.total_days() % YEAR
    # Until the seasons are known, the model holds for the middle of its reference.
    unseen = (
        pl.when(learnt >= SEASONS_KNOWN_AFTER)
        .then(pl.min_horizontal(season - learnt, YEAR - season).clip(0) / 2)
        .otherwise(pl.min_horizontal((season - learnt / 2).abs(), YEAR - season + learnt / 2, 130))
    )
    doubt = _DOUBT_PER_DEGREE * beyond + _DOUBT_PER_DAY.get(air, _DOUBT_PER_DAY_INDOORS) * unseen
    sine, sine_at_load, cosine, cosine_at_load = map(pl.col, _SEASONS)
    load = pl.col(POWER) / 1000
    swing = ((sine + sine_at_load * load) ** 2 + (cosine + cosine_at_load * load) ** 2).sqrt()
    return doubt if air else doubt + _WEATHER_DOUBT * swing
