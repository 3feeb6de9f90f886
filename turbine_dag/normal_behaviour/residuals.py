"""Each day's distance from what is expected of a signal, over all its hours and at high load.

Distances count in the direction of trouble: in °C above expected, or in per cent below it.
"""

import polars as pl

from turbine_dag.normal_behaviour.sisters import fleet_shift
from turbine_dag.normal_behaviour.summaries import HIGH_LOAD, LOW_LOAD, MIN_HOURS
from turbine_dag.normal_behaviour.tables import RESIDUALS
from turbine_dag.normal_behaviour.watched import POWER, component_of, is_temperature, runs_of

SERIES = ("load", "turbine", "repairs")
"""A repair starts a new series."""

WINDOWS = {"all": 9, "high": 5}
LASTING_WINDOWS = {"all": 15, "high": 7}

_MIN_HIGH_HOURS = 1.5
_LOWEST_SHIFT = -1.5
_DOUBT_WITH_SISTERS = 0.3
_BASELINE_MONTHS = 6, 12
_MIN_DAYS_IN_MONTH = 3


def distances(predictions: pl.DataFrame, repairs: pl.DataFrame) -> pl.DataFrame:
    """From one signal's `daily_predictions`. No row depends on a later day.

    `raw` is the distance from the turbine's own model, `from_typical` from the mean model of its
    type, and `own` from `expected`. `level` is `own`, smoothed. `per_unit` turns a distance back
    into the signal's unit.
    """
    name = predictions["signal"][0]
    bands = _with_baseline(_with_repairs(predictions, repairs, component_of(name)), name)
    days = _by_day(bands, "all", MIN_HOURS)
    if name != POWER:  # Picking hours by their power would pick the good ones.
        high = _by_day(bands.filter(pl.col("load") >= HIGH_LOAD), "high", _MIN_HIGH_HOURS)
        days = pl.concat([days, high])
    measured, per_unit = pl.col("measured"), pl.col("per_unit")
    days = days.with_columns(
        signal=pl.lit(name),
        per_unit=pl.lit(1.0) if is_temperature(name) else -pl.col("modelled").clip(1e-6) / 100,
    ).with_columns(
        raw=(measured - pl.col("modelled")) / per_unit,
        from_typical=(measured - pl.col("typical")) / per_unit,
        baseline=pl.col("baseline") / per_unit,
    )
    days = _with_fleet_shift(days)
    own = pl.col("raw") - pl.col("baseline") - pl.col("fleet_shift")
    return days.with_columns(
        own=own, expected=measured - own * per_unit, series=runs_of(*SERIES)
    ).with_columns(level=smoothed(pl.col("own"), windows_of(name)))


def windows_of(name: str) -> dict[str, int]:
    """Wind makes power too unsteady to be judged on a few days."""
    return LASTING_WINDOWS if name == POWER else WINDOWS


def residual_rows(days: pl.DataFrame) -> pl.DataFrame:
    """The `residuals` table, from `distances`."""
    return RESIDUALS.conform(
        days.filter(load="all")
        .with_columns(smoothed=pl.when("is_held_back").then("level"))
        .with_columns(pl.col("baseline", "fleet_shift", "smoothed") * pl.col("per_unit"))
        .with_columns(pl.col(pl.Float64).round(3))
    )


def smoothed(distance: pl.Expr, windows: dict[str, int]) -> pl.Expr:
    """A running median within each `series`, which a wild day or two cannot move.

    It counts judged days, and fewer at high load, since windy days are rare.
    """
    return pl.coalesce(
        pl.when(load=load).then(
            distance.rolling_median(days, min_samples=days // 2 + 1).over("series")
        )
        for load, days in windows.items()
    )


def usual(
    days: pl.DataFrame,
    value: pl.Expr,
    by: list[str],
    months: tuple[int, int],
    within_month: float = 0.5,
    across_months: float = 0.5,
) -> pl.Series:
    """For each row, a quantile of the monthly quantiles of `value`, up to the month before last.

    `months` are the fewest and the most that count.
    """
    month = pl.col("date").dt.year() * 12 + pl.col("date").dt.month().cast(pl.Int32)
    days, value = days.select(*by, month=month, value=value), pl.col("value")
    across = value.rolling_quantile(across_months, "linear", months[1], min_samples=months[0])
    monthly = (
        days.group_by(*by, "month")
        .agg(value.quantile(within_month, "linear"), days=value.count())
        .filter(pl.col("days") >= _MIN_DAYS_IN_MONTH)
        .sort(*by, "month")
        .with_columns(pl.col("month") + 2, across.over(by))
    )
    wanted = days.select(*by, "month").unique().sort(*by, "month")
    known = wanted.join_asof(monthly, on="month", by=by, check_sortedness=False)
    return days.drop("value").join(known, [*by, "month"], "left", maintain_order="left")["value"]


def _with_repairs(bands: pl.DataFrame, repairs: pl.DataFrame, component: str) -> pl.DataFrame:
    """Adds how often the component had been repaired, and leaves out the days of repairs."""
    repaired = repairs.filter(component=component).select("turbine", "repairs", repaired="date")
    return (
        bands.join_asof(
            repaired, left_on="date", right_on="repaired", by="turbine", check_sortedness=False
        )
        .filter(pl.col("date").ne_missing(pl.col("repaired")))
        .with_columns(pl.col("repairs").fill_null(0), pl.col(pl.Float32).cast(pl.Float64))
    )


def _with_baseline(bands: pl.DataFrame, name: str) -> pl.DataFrame:
    """A lasting change becomes normal if it is for the better, or only as far as the sisters."""
    sign = 1 if is_temperature(name) else -1
    load = pl.col("load")
    # Power's bands are picked by the very value that is judged, so they share one baseline.
    band = pl.lit(0) if name == POWER else (load >= LOW_LOAD).cast(pl.Int8) + (load >= HIGH_LOAD)
    unit = pl.lit(1.0) if sign > 0 else pl.col("modelled").clip(1e-6)
    change = sign * (pl.col("measured") - pl.col("modelled")) / unit
    room = (sign * (pl.col("typical") - pl.col("modelled")) / unit).clip(0)
    series = bands.with_columns(band=band), pl.when("is_held_back").then(change)
    by = ["turbine", "repairs", "band"]
    lasting = usual(*series, by, _BASELINE_MONTHS, across_months=0.75)
    # A new part need not wait half a year to be allowed its sisters' temperature.
    since_repair = pl.when(pl.col("repairs") > 0).then(usual(*series, by, (1, 6)).clip(0))
    accepted = pl.min_horizontal(pl.coalesce(lasting, since_repair, 0), room)
    return bands.with_columns(baseline=sign * unit * accepted)


def _by_day(bands: pl.DataFrame, load: str, min_hours: float) -> pl.DataFrame:
    means = "load", "measured", "modelled", "typical", "baseline", "doubt"
    return (
        bands.with_columns(pl.col(means) * pl.col("hours"), day=runs_of("turbine", "date"))
        .group_by("day", maintain_order=True)
        .agg(
            pl.col("turbine", "date", "repairs", "turbine_type", "is_held_back").first(),
            pl.col("hours", *means).sum(),
        )
        .filter(pl.col("hours") >= min_hours)
        .with_columns(pl.col(means) / pl.col("hours"))
        .rename({"load": "share"})
        .with_columns(load=pl.lit(load))
        .drop("day")
    )


def _with_fleet_shift(days: pl.DataFrame) -> pl.DataFrame:
    shift = fleet_shift(days, pl.col("raw") - pl.col("baseline"), _LOWEST_SHIFT)
    # What sisters share takes most of the model's error with it.
    doubt = pl.col("doubt") * pl.when(shift.is_null()).then(1).otherwise(_DOUBT_WITH_SISTERS)
    return days.with_columns(fleet_shift=shift.fill_null(0), doubt=doubt)
