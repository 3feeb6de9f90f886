"""Sums an alarm log up by code."""

import polars as pl

from turbine_dag.events.rules import STOPPING
from turbine_dag.events.tables import ALARM_CODES
from turbine_dag.tables import UNCLASSIFIED

_CODE = ("code", "status")
_VERDICT = ("category", "component", "effect", "category_from", "effect_from", "scada_shows")
_SCADA_HOURS = ("producing_hours", "standing_hours", "calm_hours")


def alarm_codes(lines: pl.DataFrame, evidence: pl.DataFrame) -> pl.DataFrame:
    """`alarm_codes`, from lines with their final verdicts. What most needs a look comes first."""
    hours = (pl.col("end_time") - pl.col("start_time")).dt.total_hours(fractional=True)
    counts = lines.group_by(_CODE).agg(
        events=pl.len(),
        stops=pl.col("effect").is_in(STOPPING).sum(),
        hours=pl.when(hours.count() > 0).then(hours.sum().round(2)),
    )
    seen = evidence.group_by(_CODE).agg(pl.col(_SCADA_HOURS).sum().round(2))
    for part in _commonest(lines, "message"), _commonest(lines, *_VERDICT), seen:
        counts = counts.join(part, on=_CODE, how="left", nulls_equal=True)
    is_unclear = pl.col("scada_shows").fill_null("unclear") == "unclear"
    is_unknown = (pl.col("effect_from") == "nothing") & is_unclear
    return ALARM_CODES.conform(
        counts.with_columns(is_unknown=is_unknown).sort(
            ~pl.col("is_unknown"),
            pl.col("category") != UNCLASSIFIED,
            pl.col("stops") == 0,
            -pl.col("hours"),
            -pl.col("events").cast(pl.Int64),
            *_CODE,
            nulls_last=True,
        )
    )


def _commonest(lines: pl.DataFrame, *columns: str) -> pl.DataFrame:
    counted = lines.group_by(*_CODE, *columns).len().sort("len", *columns)
    return counted.unique(_CODE, keep="last").drop("len")
