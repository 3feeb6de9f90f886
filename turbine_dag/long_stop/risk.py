"""The survival model, and each turbine's chance of a long stop now."""

from dataclasses import dataclass, replace
from datetime import timedelta

import numpy as np
import polars as pl
from numpy.typing import NDArray

from turbine_dag.long_stop.record import Record, stop_history
from turbine_dag.long_stop.tables import HORIZON_DAYS, LONG_STOP_FINDINGS, LONG_STOP_RISK
from turbine_dag.wording import count

ANCHOR = "long-stop"
EDGE_DAYS = (0, 7, 14, *HORIZON_DAYS)
FEATURES = (
    "recent_key_codes",
    "recent_short_stops",
    "recent_warnings",
    "short_stop_run",
    "days_since_long_stop",
)
_STILL_CURRENT = timedelta(days=7)


@dataclass(frozen=True)
class SurvivalModel:
    """A hazard that is constant between `EDGE_DAYS`, and log-linear in today's features."""

    key_codes: list[str]
    slopes: NDArray[np.float64]
    """By feature and piece."""
    intercepts: NDArray[np.float64]
    usual: NDArray[np.float64]
    """The Kaplan–Meier chance within each horizon; NaN beyond the longest wait on record."""

    def chances(self, history: pl.DataFrame) -> NDArray[np.float64]:
        """For each row of `stop_history` and each of `HORIZON_DAYS`."""
        hazards = np.exp(np.einsum("ij,jk->ik", features(history), self.slopes) + self.intercepts)
        return -np.expm1(-np.cumsum(hazards * np.diff(EDGE_DAYS), axis=1))[:, -len(HORIZON_DAYS) :]


def features(history: pl.DataFrame) -> NDArray[np.float64]:
    return np.log1p(history.select(FEATURES).cast(pl.Float64).to_numpy(order="c"))


def current_risk(model: SurvivalModel, record: Record, is_trusted: bool) -> pl.DataFrame:
    """`long_stop_risk`, at the end of each turbine's record."""
    history = _latest_history(model, record)
    chances, is_running = model.chances(history), ~pl.col("is_stopped")
    for column, days in enumerate(HORIZON_DAYS):
        history = history.with_columns(
            pl.when(is_running).then(pl.Series(chances[:, column])).alias(f"chance_{days}d"),
            pl.lit(model.usual[column]).fill_nan(None).alias(f"usual_{days}d"),
        )
    return LONG_STOP_RISK.conform(history.with_columns(issued_at="time", is_trusted=is_trusted))


def raised_risks(
    model: SurvivalModel, record: Record, risk: pl.DataFrame, verdict: str
) -> pl.DataFrame:
    """Findings for the watchlist, if the model is trusted: at least twice the usual chance of a
    long stop within 30 days, and at least one in four."""
    chance, issued = pl.col("chance_30d"), pl.col("issued_at")
    signs = (
        record.events.filter(pl.col("code").is_in(model.key_codes))
        .join(_latest_history(model, record).select("turbine", "recent_start"), on="turbine")
        .filter(pl.col("start_time") > pl.col("recent_start"))
        .group_by("turbine")
        .agg(pl.col("component").mode().min(), since=pl.col("start_time").min())
    )
    raised = risk.filter(
        "is_trusted",
        chance >= pl.max_horizontal(2 * pl.col("usual_30d"), 0.25),
        issued >= issued.max() - _STILL_CURRENT,
    ).join(signs, on="turbine", how="left", maintain_order="left")
    reasons = [
        f"A stop of over {record.settings.long_hours:g} hours within 30 days has a chance of "
        f"{min(row['chance_30d'], 0.99):.0%}, where {row['usual_30d']:.0%} is usual, after "
        f"{count(row['recent_short_stops'], 'short stop')} and "
        f"{count(row['recent_key_codes'], 'precursor alarm')} in "
        f"{count(record.settings.precursor_days, 'day')}."
        for row in raised.iter_rows(named=True)
    ]
    return LONG_STOP_FINDINGS.conform(
        raised.with_columns(
            pl.col("component").fill_null("other"),
            reason=pl.Series(reasons, dtype=pl.String),
            evidence=pl.lit("forecast"),
            trust=pl.lit(verdict),
            score=chance,
            anchor=pl.lit(ANCHOR),
        )
    )


def _latest_history(model: SurvivalModel, record: Record) -> pl.DataFrame:
    ends = record.watched.group_by("turbine").agg(time=pl.col("end_time").max())
    # Only events of the last window are counted, and sorting the rest would be most of the work.
    end = pl.col("turbine").replace_strict(ends["turbine"], ends["time"], default=None)
    recent = record.events.filter(pl.col("start_time") >= end - record.settings.precursor_window)
    return stop_history(replace(record, events=recent), ends, model.key_codes)
