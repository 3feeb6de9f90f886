"""Lag selection by partial autocorrelation, and the lag matrix: sections 3.4.3 and 3.5."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import polars as pl
from numpy.typing import NDArray
from threadpoolctl import threadpool_limits

from turbine_dag.fault_forecast.budgets import BUDGETS
from turbine_dag.fault_forecast.imputation import Imputer
from turbine_dag.fault_forecast.plan import Plan
from turbine_dag.fault_forecast.settings import FaultForecastSettings
from turbine_dag.fault_forecast.tables import FAULT_FLAG, FAULT_LAGS
from turbine_dag.fault_forecast.timeline import Timeline, Timelines
from turbine_dag.modelling.columns import usual_differences

THESIS_RULE = "adf_and_kpss"
RULES = {THESIS_RULE: "differences", "adf": "adf_differences"}
"""Each rule for differencing, and its column of `fault_stationarity`."""

_TREND_ROWS = (1, 3, 6, 18)
_FURTHEST_Z = 8
"""Inputs are cut off here, so that one spike cannot dominate a kernel or a gradient."""


@dataclass(frozen=True)
class Inputs:
    """Turns a timeline into the models' columns: first the lag matrix, then the trends."""

    imputer: Imputer
    signals: list[str]
    """The selected signals. The fault flag follows them."""
    series: NDArray[np.int64]
    """The signal and the number of differences of each series that some rule calls for."""
    mean: NDArray[np.float64]
    scale: NDArray[np.float64]
    lags: NDArray[np.int64]
    """The series and the lag of each column of the lag matrix."""
    views: dict[str, NDArray[np.intp]]
    """By rule, the columns of the lag matrix that it selects. Rules that agree share a view."""
    window_rows: int

    def __call__(self, timeline: Timeline, rows: NDArray[np.intp]) -> NDArray[np.float32]:
        """A signal's lag that would reach into or across a gap holds 0, the training mean."""
        # A sample's windows are a small part of a long record, so the rest is cut out first.
        is_needed = np.zeros(timeline.rows.height, bool)
        is_needed[(rows[:, None] - np.arange(self.window_rows + 2)).clip(0)] = True
        needed = np.flatnonzero(is_needed)
        ages, rows = timeline.ages()[needed], np.searchsorted(needed, rows)
        timeline = timeline.take(needed)

        z = self.imputer.z_scores(timeline)
        columns = [self.imputer.signals.index(name) for name in self.signals]
        series = _series(timeline, z[:, columns], self.series)
        series = np.nan_to_num((series - self.mean) / self.scale).clip(-_FURTHEST_Z, _FURTHEST_Z)
        which, lag = self.lags.T
        cells = (rows * series.shape[1])[:, None] + ((1 - lag) * series.shape[1] + which)
        lagged = series.astype(np.float32).take(cells, mode="clip")
        lagged[lag > ages[rows, None]] = 0
        # The log goes on through a gap. A mean would be a third value, which a model learns from.
        is_fault = timeline.rows["is_fault"].fill_null(False).to_numpy()
        is_flag = self.series[which, 0] == len(self.signals)
        earlier, flag = rows[:, None] + 1 - lag[is_flag], which[is_flag]
        was_fault = is_fault[earlier.clip(0)] & (earlier >= 0)
        lagged[:, is_flag] = ((was_fault - self.mean[flag]) / self.scale[flag]).clip(
            -_FURTHEST_Z, _FURTHEST_Z
        )

        # Differencing hides how hot a part is, so gradient boosting gets levels and their trends.
        levels = np.hstack([z[:, columns], self.imputer.surprises(z, columns)])
        reach = np.clip(ages[rows] - 1, 0, self.window_rows - 1)
        trends = [levels[rows] - levels[rows - np.minimum(n, reach)] for n in _TREND_ROWS]
        faults = np.concatenate([[0], np.cumsum(is_fault)])
        flags = np.column_stack([is_fault[rows], faults[rows + 1] - faults[rows - reach]])
        return np.hstack([lagged, levels[rows], *trends, flags], dtype=np.float32)


def select_lags(
    timelines: Timelines,
    plan: Plan,
    imputer: Imputer,
    tests: pl.DataFrame,
    settings: FaultForecastSettings,
) -> tuple[pl.DataFrame, Inputs]:
    """`fault_lags`: the latest row, and those whose PACF leaves its 95 % band.

    A fleet's band is so narrow that nearly all lags do, so the budget keeps only the strongest.
    """
    tested = tests.filter(pl.col("signal") != FAULT_FLAG).group_by("signal")
    needs = tested.agg(usual_differences(column) for column in RULES.values()).sort("signal")
    signals = needs["signal"].to_list()
    wanted = {rule: list(enumerate([*needs[column], 0])) for rule, column in RULES.items()}
    kinds = sorted({kind for own in wanted.values() for kind in own})
    made = np.array(kinds)
    columns, window = [imputer.signals.index(name) for name in signals], settings.window_rows

    def studied() -> Iterator[tuple[NDArray[np.float64], NDArray[np.int64]]]:
        for timeline in plan.training(timelines, plan.studied):
            z = imputer.z_scores(timeline)[:, columns]
            yield _series(timeline, z, made), timeline.ages()

    # Read twice, since decades of all the studied turbines would take gigabytes to hold.
    totals = np.zeros((2, len(made)))
    for series, _ in studied():
        totals += np.nansum(series, axis=0), np.isfinite(series).sum(axis=0)
    known = np.maximum(totals[1], 1)
    mean, products, rows = totals[0] / known, np.zeros((len(known), window + 1)), 0
    for series, ages in studied():
        products += lagged_products(np.nan_to_num(series - mean), ages, window)
        rows += int(np.count_nonzero(ages))
    scale, pacf = np.sqrt(products[:, 0] / known), partial_autocorrelations(products)

    is_latest, strength = pl.col("lag") == 1, pl.col("pacf").abs().fill_null(0)
    place = (strength + 2 * is_latest).rank("ordinal", descending=True)
    table = pl.DataFrame(
        {
            "series": np.repeat(np.arange(len(mean)), window),
            "signal": np.repeat(np.array([*signals, FAULT_FLAG])[made[:, 0]], window),
            "lag": np.tile(np.arange(1, window + 1), len(mean)),
            "is_differenced": np.repeat(made[:, 1] > 0, window),
            "pacf": pl.Series(pacf.ravel(), nan_to_null=True),
            "band": 1.96 / np.sqrt(rows),
        }
    ).with_row_index()
    is_selected = (is_latest | (strength > pl.col("band"))) & (
        place <= BUDGETS[settings.budget].lag_features
    )
    tables = {
        rule: table.filter(
            pl.col("series").is_in([kinds.index(kind) for kind in own])
        ).with_columns(is_selected=is_selected)
        for rule, own in wanted.items()
        if rule == THESIS_RULE or own != wanted[THESIS_RULE]
    }
    chosen = {rule: rows.filter("is_selected")["index"].to_numpy() for rule, rows in tables.items()}
    used = np.unique(np.concatenate(list(chosen.values())))
    views = {rule: np.searchsorted(used, rows) for rule, rows in chosen.items()}
    lags = table[used].select("series", "lag").to_numpy(order="c")
    scale[scale == 0] = 1
    inputs = Inputs(imputer, signals, made, mean, scale, lags, views, window)
    return FAULT_LAGS.conform(tables[THESIS_RULE]), inputs


def lagged_products(
    centred: NDArray[np.float64], ages: NDArray[np.int64], window: int
) -> NDArray[np.float64]:
    """For each column and lag up to `window`, summed over pairs of rows in one unbroken run.

    The rows of a gap must hold 0.
    """
    products, padding = np.zeros((centred.shape[1], window + 1)), np.zeros(window)
    with threadpool_limits(1):
        for run in np.split(centred, np.flatnonzero(ages == 1))[1:]:
            products += [np.correlate(np.append(column, padding), column) for column in run.T]
    return products


def partial_autocorrelations(products: NDArray[np.float64]) -> NDArray[np.float64]:
    """For each row of `lagged_products`, from lag 1. NaN for a constant series."""
    from statsmodels.tsa.stattools import levinson_durbin  # Scoring has no need of statsmodels.

    window = products.shape[1] - 1
    return np.array(
        [
            levinson_durbin(row, window, isacov=True)[2][1:] if row[0] else np.full(window, np.nan)
            for row in products
        ]
    )


def _series(
    timeline: Timeline, z: NDArray[np.float64], made: NDArray[np.int64]
) -> NDArray[np.float64]:
    """The signals and the fault flag, differenced as `made` lists them, and NaN in gaps."""
    levels = np.column_stack([z, timeline.rows["is_fault"].fill_null(False).to_numpy()])
    levels[~timeline.rows["has_data"].to_numpy()] = np.nan
    series = levels.take(made[:, 0], axis=1)
    for done in range(made[:, 1].max()):
        again = made[:, 1] > done
        series[:, again] = np.diff(series[:, again], axis=0, prepend=np.nan)
    return series
