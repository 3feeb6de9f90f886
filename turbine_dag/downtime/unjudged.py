"""Finds the months in which a source could hide stops, so that its silence is not health."""

import polars as pl

from turbine_dag.downtime.tables import ONLY_WARNINGS, SIFTED, UNJUDGED_MONTHS, UNPLACED
from turbine_dag.events.spans import END, HOURS, SPAN, START, by_month, merge_spans, without
from turbine_dag.tables import MONTH_FORMAT, NO_DATA, STOPPED_IN_WIND, UNCLASSIFIED
from turbine_dag.wording import count, first_few

_MOST_LINES = 0.5
_MOST_HOURS = 0.05
_MANY_GAPS = 30
_FEW_STOPS = 0.001

_KEY = ["turbine", "month"]
_REASONS = {
    UNPLACED: "Much of the log cannot be placed in {}, so availability there is unknown unless "
    "SCADA gives it. Place the codes in the sheet that `turbine-dag taxonomy FARM` writes.",
    ONLY_WARNINGS: "The log has only warnings in {}, so availability there is unknown unless "
    "SCADA gives it. Add the status log as a [[source]].",
    SIFTED: "SCADA has many gaps and no stops in {}, as if the export left them out, so "
    "availability there is unknown unless a log gives it. Export all rows.",
}


def unplaced_months(
    events: pl.DataFrame,
    coverage: pl.DataFrame,
    stoppages: pl.DataFrame,
    alarm_codes: pl.DataFrame | None = None,
) -> pl.DataFrame:
    """Months in which alarms that may or may not be stops make up most lines, or a twentieth of
    the time. If they are most of a turbine's log, or it has only warnings, that is every month."""
    is_unknown = (pl.col("category") == UNCLASSIFIED) & ~pl.any_horizontal(
        "is_stop", "is_warning", "is_restart"
    )
    if alarm_codes is not None:
        kinds = alarm_codes.select("code", "status", "is_unknown")
        events = events.join(kinds, on=["code", "status"], how="left", nulls_equal=True)
        is_unknown &= pl.col("is_unknown").fill_null(True)
    logs = events.group_by("turbine").agg(
        unknown_in_log=is_unknown.mean(), is_only_warnings=pl.col("is_warning").all()
    )
    lines = events.group_by("turbine", month=START.dt.strftime(MONTH_FORMAT)).agg(
        unknown_in_month=is_unknown.mean()
    )
    unknown = without(merge_spans(events.filter(is_unknown, START < END).select(SPAN)), stoppages)
    hours = by_month(unknown).group_by(_KEY).agg(unknown_hours=HOURS.sum())
    return UNJUDGED_MONTHS.conform(
        by_month(coverage)
        .group_by(_KEY)
        .agg(hours=HOURS.sum())
        .join(logs, on="turbine")
        .join(lines, on=_KEY, how="left")
        .join(hours, on=_KEY, how="left")
        .filter(
            pl.col("is_only_warnings")
            | (pl.max_horizontal("unknown_in_log", "unknown_in_month") > _MOST_LINES)
            | (pl.col("unknown_hours") > _MOST_HOURS * pl.col("hours"))
        )
        .with_columns(
            why=pl.when("is_only_warnings").then(pl.lit(ONLY_WARNINGS)).otherwise(pl.lit(UNPLACED))
        )
    )


def sifted_months(state_spans: pl.DataFrame) -> pl.DataFrame:
    """Months that are riddled with gaps and show next to no stop: the export left them out."""
    is_gap, is_stop = (pl.col("state") == state for state in (NO_DATA, STOPPED_IN_WIND))
    is_sifted = (
        (is_gap.sum() >= _MANY_GAPS)
        & (HOURS.filter(is_gap).sum() > _MOST_HOURS * HOURS.sum())
        & (HOURS.filter(is_stop).sum() < _FEW_STOPS * HOURS.sum())
    )
    months = state_spans.group_by("turbine", month=START.dt.truncate("1mo"))
    return UNJUDGED_MONTHS.conform(
        months.agg(is_sifted=is_sifted)
        .filter("is_sifted")
        .with_columns(pl.col("month").dt.strftime(MONTH_FORMAT), why=pl.lit(SIFTED))
    )


def why_unjudged(unjudged: pl.DataFrame) -> str | None:
    """What it means for availability, and how to mend it."""
    kinds = unjudged.group_by("why").agg(pl.len(), pl.col("turbine").unique().sort()).sort("why")
    reasons = [
        _REASONS[why].format(f"{count(months, 'turbine-month')} of {first_few(turbines, 4)}")
        for why, months, turbines in kinds.rows()
    ]
    return " ".join(reasons) or None


def month_spans(months: pl.DataFrame) -> pl.DataFrame:
    start = pl.col("month").str.to_datetime(MONTH_FORMAT, time_unit="us", time_zone="UTC")
    return months.select("turbine", start_time=start, end_time=start.dt.offset_by("1mo"))
