"""What is normal for a turbine: its power curve, its thresholds, and its wind beside the others'.

Each month has its own edition, learnt from the twelve before it, so new data changes no past state.
A turbine's first weeks, and winds that it has not yet met, are learnt from the month itself.
"""

import polars as pl

from turbine_dag.operation.readings import (
    MONTH,
    in_standard_air,
    is_at_set_point,
    is_set_point_steady,
)
from turbine_dag.operation.running import makes_power
from turbine_dag.operation.tables import REFERENCES, WIND_BINS

MONTHS_REMEMBERED = 12
USUAL_START_MS = 5.0
LOWEST_STORM_MS = 20.0

_BIN_MS = 0.5
_FEWEST_ROWS = 3
_SETTLED_ROWS = 500
_START_LIMITS_MS = 3.0, 6.0
_START_SHARE = 0.05
"""A turbine that would make this share of its rating is expected to run."""
_GUST_MS = 3
"""A gust can trip a turbine in this much less mean wind than it has been seen to run in."""
_FIRM_WIND_MS = 6
_LOWEST_RATED_MS = 7
_RATIO_LIMITS = 0.6, 1 / 0.6
"""Further from its neighbours' wind, it is an anemometer that is wrong, not the site."""
_IQR_PER_SIGMA = 1.349

_EDITION = ("turbine", "month")
_BIN = (*_EDITION, "bin_ms")
_POWER = pl.col("power_kw")


def wind_bins(rows: pl.DataFrame) -> pl.DataFrame:
    """`wind_bins`, from `readings` that are `with_neighbours`."""
    wind, others = pl.col("wind_speed_ms"), pl.col("neighbours_ms")
    rows = (
        rows.drop_nulls(["wind_speed_ms", "power_kw"])
        .with_columns(MONTH, wind_ms=in_standard_air(wind), is_running=makes_power(), weight=1)
        .with_columns(
            bin_ms=(pl.col("wind_ms") / _BIN_MS + 0.5).floor() * _BIN_MS,
            ratio=pl.when(others >= _FIRM_WIND_MS).then(wind / others),
            is_held=is_at_set_point(pl.col("power_setpoint_kw").max().over(_EDITION))
            & is_set_point_steady(),
        )
    )
    ratio, is_running = pl.col("ratio"), pl.col("is_running")
    counts = rows.group_by(_BIN).agg(
        all_rows=pl.len(),
        idle_rows=(~is_running).sum(),
        set_point_kw=pl.col("power_setpoint_kw").max(),
        running_ratios=ratio.filter(is_running).sum().round(6),
        running_pairs=ratio.filter(is_running).count(),
        idle_ratios=ratio.filter(~is_running).sum().round(6),
        idle_pairs=ratio.filter(~is_running).count(),
    )
    # An iced or broken anemometer would put a high power into a low bin.
    most = ((wind / _LOWEST_RATED_MS) ** 3 + _START_SHARE) * _POWER.max().over(_EDITION)
    is_believable = (most >= _POWER) & ratio.is_between(*_RATIO_LIMITS).fill_null(True)
    free = _running_freely(rows.filter(is_running, is_believable, ~pl.col("is_held")))
    curve = free.group_by(_BIN).agg(
        pl.col("wind_ms").median().round(3),
        _POWER.median(),
        spread_kw=(_POWER.quantile(0.75, "linear") - _POWER.quantile(0.25, "linear"))
        / _IQR_PER_SIGMA,
        weight=pl.len(),
    )
    return WIND_BINS.conform(counts.join(curve, on=_BIN, how="left"))


def references(bins: pl.DataFrame, editions: pl.DataFrame) -> pl.DataFrame:
    """`operating_references` for each turbine and month of `editions`."""
    editions = editions.select(_EDITION)
    ages = pl.DataFrame({"age": range(MONTHS_REMEMBERED + 1)})
    seen = (
        editions.join(ages, how="cross")
        .with_columns(seen=pl.col("month").dt.offset_by(pl.format("-{}mo", "age")))
        .join(bins.rename({"month": "seen"}), on=["turbine", "seen"])
    )
    is_past = pl.col("age") > 0
    is_settled = pl.col("weight").filter(is_past).sum().over(_EDITION) >= _SETTLED_ROWS
    known = seen.filter(is_past | ~is_settled)
    curve = _curve(known)
    return REFERENCES.conform(
        editions.join(_thresholds(known, curve), on=_EDITION, how="left")
        .join(_ratios(known), on=_EDITION, how="left")
        .join(_as_lists(curve, _curve(seen.filter(~is_past))), on=_EDITION, how="left")
        .with_columns(
            pl.col("start_ms").clip(*_START_LIMITS_MS).fill_null(USUAL_START_MS),
            pl.col("storm_ms").clip(LOWEST_STORM_MS).fill_null(LOWEST_STORM_MS),
            pl.col("neighbour_ratio", "stopped_ratio").fill_null(1),
        )
    )


def _weighted_quantile(values: pl.Expr, share: float) -> pl.Expr:
    weights = pl.col("weight").sort_by(values)
    return values.sort().filter(weights.cum_sum() >= share * weights.sum()).first()


def _running_freely(points: pl.DataFrame) -> pl.DataFrame:
    """Without the points that fall short of what the best fifth makes in 1.5 m/s less wind."""
    best = (
        points.group_by(_BIN)
        .agg(best=_weighted_quantile(_POWER, 0.8), weight=pl.col("weight").sum())
        .filter(pl.col("weight") >= _FEWEST_ROWS)
        .sort(_BIN)
        .select(*_EDITION, pl.col("bin_ms") + 1.5, pl.col("best").cum_max().over(_EDITION))
    )
    floors = (
        points.select(_BIN)
        .unique()
        .sort(_BIN)
        .join_asof(best, on="bin_ms", by=_EDITION, check_sortedness=False)
    )
    return points.join(floors, on=_BIN).filter(0.9 * pl.col("best").fill_null(0) <= _POWER)


def _curve(bins: pl.DataFrame) -> pl.DataFrame:
    """A point for each bin: that of the median month, so that a derated one is outvoted."""
    is_median = _weighted_quantile(_POWER, 0.5) == _POWER
    return (
        _running_freely(bins.drop_nulls("power_kw"))
        .group_by(_BIN)
        .agg(
            _POWER.filter(is_median).first(),
            pl.col("wind_ms").filter(is_median).min(),
            _weighted_quantile(pl.col("spread_kw"), 0.5),
            pl.col("weight").sum(),
        )
        .filter(pl.col("weight") >= _FEWEST_ROWS)
    )


def _as_lists(curve: pl.DataFrame, own: pl.DataFrame) -> pl.DataFrame:
    """The curve, carried on by the month's own bins. Those have no spread: they price a loss, and
    judge no row."""
    bins = pl.col("bin_ms")
    reach = curve.group_by(_EDITION).agg(low=bins.min(), high=bins.max())
    beyond = own.join(reach, on=_EDITION).filter(~bins.is_between("low", "high"))
    return (
        pl.concat([curve, beyond.drop("low", "high", "spread_kw")], how="diagonal")
        .sort(_BIN)
        .group_by(_EDITION)
        .agg(curve_ms="wind_ms", curve_kw=_POWER, spreads_kw="spread_kw")
    )


def _thresholds(bins: pl.DataFrame, curve: pl.DataFrame) -> pl.DataFrame:
    bin_ms, idle, rows = pl.col("bin_ms"), pl.col("idle_rows"), pl.col("all_rows")
    is_firm = bin_ms >= _FIRM_WIND_MS
    stopped_anyway = (idle.filter(is_firm).sum() / rows.filter(is_firm).sum()).fill_nan(0)
    has_started = (_START_SHARE * _POWER.max() <= _POWER) & (idle / rows <= stopped_anyway + 0.05)
    return (
        bins.group_by(_BIN)
        .agg(idle.sum(), rows.sum(), pl.col("set_point_kw").max())
        .join(curve, on=_BIN)
        .group_by(_EDITION)
        .agg(
            start_ms=bin_ms.filter(has_started).min(),
            storm_ms=bin_ms.max() - _GUST_MS,
            rated_kw=_POWER.max(),
            full_set_point_kw=pl.col("set_point_kw").max(),
        )
    )


def _ratios(bins: pl.DataFrame) -> pl.DataFrame:
    def mean(kind: str, fewest: int) -> pl.Expr:
        pairs = pl.col(f"{kind}_pairs").sum()
        return pl.when(pairs >= fewest).then((pl.col(f"{kind}_ratios").sum() / pairs).round(3))

    running = mean("running", 12)
    return bins.group_by(_EDITION).agg(
        neighbour_ratio=pl.when(running.is_between(*_RATIO_LIMITS)).then(running),
        stopped_ratio=(mean("idle", 72) / running).round(3),
    )
