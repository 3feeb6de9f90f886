"""Gives every ten minutes of a turbine's record one state."""

from datetime import datetime, timedelta

import polars as pl

from turbine_dag.operation.curve import on_curve
from turbine_dag.operation.neighbours import farm_wind, with_neighbours
from turbine_dag.operation.readings import (
    DAY,
    MONTH,
    STEP_MINUTES,
    is_at_set_point,
    is_set_point_steady,
    readings,
    with_lengths,
)
from turbine_dag.operation.references import references, wind_bins
from turbine_dag.operation.running import is_curtailed, is_running, makes_power
from turbine_dag.operation.wind import with_wind
from turbine_dag.tables import (
    CURTAILED,
    NO_DATA,
    OPERATING_STATES,
    PRODUCING,
    STEP,
    STOPPED_BY_STORM,
    STOPPED_IN_WIND,
    WAITING_FOR_WIND,
)

__all__ = ["is_curtailed", "is_running", "label_rows", "operating_states"]

LOOK_BACK = timedelta(days=3)
"""How much of the month before can bear on a month's states."""

_STORM_EASED_MS = 4
_CLEAR_SHORTFALL_SIGMAS = 4
_CLEAR_SHORTFALL_SHARE = 0.05
_HELD_MINUTES = 30

_POWER, _WIND = pl.col("power_kw"), pl.col("wind_ms")


def operating_states(scada: pl.DataFrame) -> pl.DataFrame:
    """`operating_states`, from the valid SCADA values of one or more turbines of a site."""
    rows = readings(scada.lazy()).sort("turbine", "time").collect()
    farm = farm_wind(rows)
    editions = rows.select("turbine", MONTH).unique()
    normal = references(wind_bins(with_neighbours(rows, farm)), editions)
    turbines = (
        label_rows(own, farm, normal.filter(turbine=name))
        for (name,), own in rows.partition_by("turbine", as_dict=True).items()
    )
    return pl.concat([OPERATING_STATES.empty(), *turbines])


def label_rows(
    rows: pl.DataFrame,
    farm: pl.DataFrame,
    normal: pl.DataFrame,
    start: datetime | None = None,
    end: datetime | None = None,
) -> pl.DataFrame:
    """One turbine's states, in the months for which `normal` holds its references.

    They run from `start` up to `end`, or else over its sorted `readings`.
    """
    slots = (
        _slots(with_neighbours(with_lengths(rows), farm), farm, start, end)
        .with_columns(MONTH)
        .join(normal.drop(pl.selectors.list(), "turbine"), on="month", maintain_order="left")
        .with_columns(is_running=makes_power())
    )
    slots = with_wind(slots, normal)
    slots = slots.hstack(on_curve(slots["time"], slots["standard_wind_ms"], normal))
    at_set_point = is_at_set_point(pl.max_horizontal("rated_kw", "full_set_point_kw"))
    is_idle = ~pl.col("is_running")
    state = (
        pl.when(_POWER.is_null() | (is_idle & _WIND.is_null()))
        .then(pl.lit(NO_DATA))
        .when(
            pl.col("is_running") & ((at_set_point & is_set_point_steady()) | _is_held_down(slots))
        )
        .then(pl.lit(CURTAILED))
        .when("is_running")
        .then(pl.lit(PRODUCING))
        .when(_is_in_storm())
        .then(pl.lit(STOPPED_BY_STORM))
        .when(pl.col("start_ms") <= _WIND)
        .then(pl.lit(STOPPED_IN_WIND))
        .otherwise(pl.lit(WAITING_FOR_WIND))
    )
    return OPERATING_STATES.conform(
        slots.with_columns(state=state, output_kw=_POWER, row_minutes="minutes")
        .with_columns(is_at_set_point=at_set_point & is_curtailed())
        .with_columns(
            _shared_out(pl.col(name)).round(2)
            for name in ("output_kw", "possible_kw", "wind_ms", "standard_wind_ms")
        )
    )


def _slots(
    rows: pl.DataFrame, farm: pl.DataFrame, start: datetime | None, end: datetime | None
) -> pl.DataFrame:
    """A row for every ten minutes. A longer row fills several; the others have only neighbours."""
    filled = rows
    if (rows["slots"] > 1).any():
        filled = (
            rows.with_columns(slot=pl.int_ranges("slots"))
            .explode("slot")
            .with_columns(pl.col("time") + pl.col("slot") * STEP)
        )
    times = pl.datetime_range(
        start or filled["time"][0],
        end or filled["time"][-1] + STEP,
        STEP,
        closed="left",
        eager=True,
    )
    empty = pl.DataFrame({"turbine": rows["turbine"][0], "time": times})
    empty = empty.join(filled, on="time", how="anti").with_columns(wind_speed_ms=None)
    empty = with_neighbours(empty.cast({"wind_speed_ms": pl.Float64}), farm)
    within = filled.filter(pl.col("time").is_between(times[0], times[-1]))
    return pl.concat([within, empty], how="diagonal").sort("time")


def _shared_out(value: pl.Expr) -> pl.Expr:
    """Two 15-minute rows fill three slots, so the middle one is half of each."""
    is_shared = (pl.col("minutes") % STEP_MINUTES != 0) & (pl.col("slots").shift() == 1)
    both = pl.when(is_shared & (pl.col("slots") == 2)).then((value + value.shift()) / 2)
    return pl.coalesce(both, value)


def _is_held_down(slots: pl.DataFrame) -> pl.Series:
    """A spell of low output, within one day, that for half an hour is far outside the scatter.

    A lone low row is not one: that is a turbine starting or stopping. The spell takes in the rows
    beside it that lie on the same ceiling, however little they fall short.
    """
    shortfall, spread = pl.col("possible_kw") - _POWER, pl.col("spread_kw")
    least = _CLEAR_SHORTFALL_SHARE * pl.col("rated_kw")
    is_low = pl.col("is_running") & (shortfall > spread) & (shortfall > least / 2)
    is_clear = is_low & (shortfall > _CLEAR_SHORTFALL_SIGMAS * spread) & (shortfall > least)
    ceiling = pl.when("is_clear").then(_POWER).median().over(DAY)
    is_on_ceiling = pl.col("is_running") & ((_POWER - ceiling).abs() < least)
    spell = pl.struct("is_low", DAY).rle_id()
    held_minutes = pl.col("is_clear").sum().over(spell) * STEP_MINUTES
    is_lasting = held_minutes >= pl.max_horizontal(_HELD_MINUTES, 2 * pl.col("minutes"))
    return (
        slots.with_columns(is_clear=is_clear.fill_null(False))
        .with_columns(is_low=(is_low | is_on_ceiling).fill_null(False))
        .select(pl.col("is_low") & is_lasting & (shortfall > 0))
        .to_series()
    )


def _is_in_storm() -> pl.Expr:
    """From the wind's passing the storm limit until it has eased or the turbine runs again."""
    has_eased = (pl.col("storm_ms") - _STORM_EASED_MS > _WIND) | pl.col("is_running")
    is_stormy = pl.when(pl.col("storm_ms") <= _WIND).then(True).when(has_eased).then(False)
    return is_stormy.forward_fill(limit=timedelta(days=1) // STEP).fill_null(False)
