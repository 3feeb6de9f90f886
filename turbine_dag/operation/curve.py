"""Reads a turbine's reference power curves at given winds."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from turbine_dag.months import month_of, month_span, rows_within

_CALM_MS = 3
_RATED_FROM_MS = 14
_REACH_MS = 0.5


def on_curve(times: pl.Series, wind: pl.Series, references: pl.DataFrame) -> pl.DataFrame:
    """`possible_kw` and `spread_kw` for a turbine's sorted rows; null where no curve reaches.

    Nothing is possible in a calm, and a curve that has reached the rating is carried on level.
    """
    winds = wind.to_numpy()
    possible, spread = np.where(winds < _CALM_MS, 0, np.nan), np.full(len(winds), np.nan)
    curves = references.drop_nulls("curve_ms")
    months = rows_within(times, [month_span(month_of(month)) for month in curves["month"]])
    points = curves.select("curve_ms", "curve_kw", "spreads_kw").iter_rows()
    for rows, (at, power, spreads) in zip(months, points, strict=True):
        judged = [(ms, kw) for ms, kw in zip(at, spreads, strict=True) if kw is not None]
        x = winds[rows]
        possible[rows] = np.where(_reaches(at, x), np.interp(x, at, power), possible[rows])
        possible[rows][x < min(_CALM_MS, at[0])] = 0
        at, spreads = zip(*judged, strict=True)
        spread[rows] = np.where(_reaches(at, x), np.interp(x, at, spreads), np.nan)
    return pl.DataFrame({"possible_kw": possible, "spread_kw": spread}, nan_to_null=True)


def _reaches(points: Sequence[float], winds: np.ndarray) -> np.ndarray:
    top = np.inf if points[-1] >= _RATED_FROM_MS else points[-1] + _REACH_MS
    return (winds >= points[0] - _REACH_MS) & (winds <= top)
