"""Flags SCADA values that cannot be believed: sentinels, impossible values and frozen sensors."""

import math
from collections.abc import Sequence
from datetime import timedelta

import polars as pl
import polars.selectors as cs

from turbine_dag.operation.running import makes_power
from turbine_dag.quality.settings import CONTEXT_HOURS, QualitySettings
from turbine_dag.signals import signal
from turbine_dag.tables import STEP

SENTINEL, RANGE, FROZEN = 1, 2, 3
FLAG_NAMES = {SENTINEL: "sentinel", RANGE: "range", FROZEN: "frozen"}

_NEVER_A_READING = -9999
_SPIKE_FACTOR = 1.5
_CEILING_STEP_KW = 500  # Coarse, so that a new month of data rarely moves the ceiling.
_FULL_LOAD_WIND_MS = 13
_SET_POINT_STEP_KW = 5
_FRACTIONS_THAT_NEVER_REPEAT = 5
_COARSER = (10, 5, 2)
_STRAY_STEPS = 0.02
_STEPS_THAT_SHOW_A_RESOLUTION = 12


def valid_values(
    scada: pl.DataFrame,
    settings: QualitySettings | None = None,
    rated_power_kw: float | None = None,
    hindsight: bool = True,
) -> pl.DataFrame:
    """`scada`, sorted by turbine and time, with every flagged value set to null.

    With `hindsight` a frozen run is flagged from its start. Without, only from the row at which
    it became too long, so that no row depends on a later one: forecasts and alerts need that.
    """
    scada = scada.sort("turbine", "time")
    flags = flag_values(scada, settings or QualitySettings(), rated_power_kw, hindsight)
    return without_flagged(scada, flags)


def without_flagged(scada: pl.DataFrame, flags: pl.DataFrame) -> pl.DataFrame:
    return scada.with_columns(
        pl.when(flag == 0).then(pl.col(flag.name)).alias(flag.name) for flag in flags
    )


def flag_values(
    scada: pl.DataFrame,
    settings: QualitySettings,
    rated_power_kw: float | None = None,
    hindsight: bool = True,
) -> pl.DataFrame:
    """For each signal a column of 0, SENTINEL, RANGE or FROZEN, row for row.

    A frozen run ends where the turbine changes or time does not advance.
    """
    signals = scada.select(cs.float()).columns
    if not signals:
        return pl.DataFrame()
    continues = (pl.col("turbine") == pl.col("turbine").shift()) & (
        pl.col("time") > pl.col("time").shift()
    )
    is_idle, is_calm = _idleness(signals, settings)
    scada = scada.with_columns(
        _continues=continues.fill_null(False), _is_idle=is_idle, _is_calm=is_calm
    ).with_columns(_is_copy=_repeats_previous_row(signals))

    def flag(name: str, coarseness: pl.Expr) -> pl.Expr:
        value = pl.col(name)
        low, high = plausible_range(name, settings, rated_power_kw)
        is_impossible = ~(value.is_between(low, high) & value.is_finite())
        is_suspect = is_impossible | (value <= _NEVER_A_READING)
        return (
            pl.when(value.is_null())
            .then(0)
            .when(is_suspect & value.is_in([float(s) for s in settings.sentinels]))
            .then(SENTINEL)
            .when(is_impossible)
            .then(RANGE)
            .when(pl.col("_is_copy") | _is_frozen(name, settings, hindsight, coarseness))
            .then(FROZEN)
            .otherwise(0)
            .cast(pl.UInt8)
            .alias(name)
        )

    rows = scada.lazy()
    flags = rows.select(flag(name, pl.lit(1)) for name in signals).collect(engine="in-memory")
    # Few signals ever look frozen, and only theirs is a resolution worth finding.
    month = pl.col("time").dt.truncate("1mo")
    months = scada.select(~pl.col("_continues") | (month != month.shift())).to_series()
    coarse = [
        flag(name, pl.lit(coarseness))
        for name in signals
        if name not in settings.frozen_hours and (flags[name] == FROZEN).any()
        if (coarseness := _coarseness(scada[name], flags[name], months, hindsight)) is not None
    ]
    return flags.with_columns(scada.select(coarse))


def plausible_range(
    name: str, settings: QualitySettings, rated_power_kw: float | None = None
) -> tuple[float, float]:
    if name in settings.ranges:
        return settings.ranges[name]
    low, high = signal(name).range or (-math.inf, math.inf)
    if name == "power_kw" and rated_power_kw:
        high = math.ceil(_SPIKE_FACTOR * rated_power_kw / _CEILING_STEP_KW) * _CEILING_STEP_KW
    return low, high


def rated_power() -> pl.Expr:
    """The rating that some rows show: median power in full-load wind, which no spike can move.

    Null where they hold under two hours of such wind.
    """
    power, wind = pl.col("power_kw"), pl.col("wind_speed_ms")
    _, ceiling = plausible_range("power_kw", QualitySettings())
    at_full_load = power.filter(
        wind.is_between(_FULL_LOAD_WIND_MS, 2 * _FULL_LOAD_WIND_MS),
        power.is_between(0, ceiling, closed="right"),
        ~power.is_in([float(s) for s in QualitySettings().sentinels]),
    )
    return pl.when(at_full_load.len() >= 12).then(at_full_load.median())


def power_levels() -> pl.Expr:
    """The ceilings that some rows' power lies just under. It exceeds any that is lower."""
    steps = (pl.col("power_kw").drop_nulls().drop_nans() / _CEILING_STEP_KW).ceil().clip(0, 1000)
    return (steps.unique().sort() * _CEILING_STEP_KW).cast(pl.Int64)


def largest_rating(turbines: pl.DataFrame) -> float | None:
    """From the `turbines` table, the rating that the farm's power is screened with."""
    return turbines.select(pl.col("rated_power_kw").max()).item()


def _idleness(signals: Sequence[str], settings: QualitySettings) -> tuple[pl.Expr, pl.Expr]:
    """Whether the turbine is not producing, and whether that is for lack of wind."""
    unknown = pl.lit(None, pl.Boolean)
    is_calm = (
        pl.col("wind_speed_ms") < settings.calm_wind_ms if "wind_speed_ms" in signals else unknown
    )
    is_off = ~makes_power() if "power_kw" in signals else unknown
    is_idle = pl.coalesce(is_off, is_calm, False)
    return is_idle, is_idle & is_calm.fill_null(True)


def _repeats_previous_row(signals: Sequence[str]) -> pl.Expr:
    """A logger that fills an outage with its last row. Fractional means never all recur."""
    values = [pl.col(name) for name in signals]
    fractions = pl.sum_horizontal(value != value.floor() for value in values)
    return (
        pl.col("_continues")
        & pl.all_horizontal(value.eq_missing(value.shift()) for value in values)
        & (fractions >= _FRACTIONS_THAT_NEVER_REPEAT)
    )


def _coarseness(
    values: pl.Series, flags: pl.Series, starts_month: pl.Series, hindsight: bool
) -> pl.Series | None:
    """How many times coarser than the registry expects a turbine's sensor is, month by month.

    Its steps show it. Until there are enough, the value itself must be a whole number of them.
    None where it is not coarse in any row that looks frozen.
    """
    resolution, value, step = signal(values.name).resolution, pl.col("value"), pl.col("step")
    if resolution is None:
        return None

    def count(is_counted: pl.Expr) -> pl.Expr:
        return _count_in_run(is_counted, pl.col("starts"), hindsight)

    def has_steps_of(size: float) -> pl.Expr:
        is_round = (value / size - (value / size).round()).abs() < 1e-3
        is_shown = is_round | (pl.col("steps") >= _STEPS_THAT_SHOW_A_RESOLUTION)
        finer = count((step > 0) & (step < 0.9 * size))
        return is_shown & (finer <= _STRAY_STEPS * pl.col("steps"))

    rows = (
        pl.DataFrame({"value": values, "starts": starts_month})
        .with_columns(step=pl.when(~pl.col("starts")).then(value.diff().abs()))
        .with_columns(steps=count(step > 0))
    )
    is_coarse = rows.select(has_steps_of(min(_COARSER) * resolution)).to_series()
    if not (is_coarse & (flags == FROZEN)).any():
        return None
    levels = (pl.when(has_steps_of(n * resolution)).then(n) for n in _COARSER)
    return rows.select(pl.coalesce(*levels, 1)).to_series()


def _count_in_run(is_counted: pl.Expr, starts_run: pl.Expr, hindsight: bool) -> pl.Expr:
    """How many rows of its run count, up to each row or, with `hindsight`, in all."""
    counts = is_counted.fill_null(False).cast(pl.Int32)
    total = counts.cum_sum()
    so_far = total - pl.when(starts_run).then(total - counts).forward_fill()
    if hindsight:
        return pl.when(starts_run.shift(-1, fill_value=True)).then(so_far).backward_fill()
    return so_far


def _is_frozen(
    name: str, settings: QualitySettings, hindsight: bool, coarseness: pl.Expr
) -> pl.Expr:
    """One value held for too long, counting only the rows in which it should have moved."""
    entry, value = signal(name), pl.col(name)
    hours = settings.frozen_hours.get(name, entry.frozen_hours)
    if hours is None:
        return pl.lit(False)
    is_excused = pl.col("_is_idle" if entry.is_steady_when_idle else "_is_calm")
    if name == "power_kw":  # At its rating or curtailed, a turbine holds a round set point.
        is_excused |= value % _SET_POINT_STEP_KW == 0
    starts_run = ~(pl.col("_continues") & (value == value.shift()).fill_null(False))
    held = _count_in_run(~is_excused, starts_run, hindsight)
    limit = coarseness * (timedelta(hours=hours) // STEP)
    return held > limit.clip(upper_bound=timedelta(hours=CONTEXT_HOURS) // STEP)
