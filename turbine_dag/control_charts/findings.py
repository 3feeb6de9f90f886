"""What is out of control now, in words for the watchlist."""

from datetime import timedelta
from typing import Any

import polars as pl

from turbine_dag.control_charts.settings import ControlChartSettings
from turbine_dag.control_charts.tables import CONTROL_CHART_FINDINGS
from turbine_dag.modelling.fleet import runs_of
from turbine_dag.signals import registry, signal
from turbine_dag.tables import FAILURES
from turbine_dag.wording import day, quantity, sentence_case

_STILL_CURRENT = timedelta(days=21)
_TRUST = (
    "A screening result. Daily means were compared with this turbine's own baseline; "
    "no false-alarm rate has been measured for it."
)


def chart_anchor(signal_name: str) -> str:
    return f"control-{signal_name}"


def out_of_control(
    charts: pl.DataFrame,
    settings: ControlChartSettings | None = None,
    failures: pl.DataFrame | None = None,
) -> pl.DataFrame:
    """For each turbine and component, the signal that is furthest beyond its limit now.

    Neighbouring days are alike, so the milder run rules fire on healthy turbines. Only repeated
    days beyond 3 σ count; for a temperature, only on the warm side; and only days after the
    component's last logged failure, since a repair is taken to follow it.
    """
    settings = settings or ControlChartSettings()
    watched = pl.DataFrame(
        [
            (s.name, s.component, s.is_component_temperature)
            for s in registry().values()
            if s.component
        ],
        schema={"signal": pl.String, "component": pl.String, "is_temperature": pl.Boolean},
        orient="row",
    )
    repairs = (
        (FAILURES.empty() if failures is None else failures)
        .group_by("turbine", "component")
        .agg(repaired=pl.col("time").max().dt.date())
    )
    z = pl.when("is_temperature").then("z").otherwise(pl.col("z").abs())
    badness, when, deviation = (
        pl.col("badness"),
        pl.col("date"),
        pl.col("value") - pl.col("expected"),
    )

    def recent(values: pl.Expr) -> pl.Expr:
        return values.tail(settings.recent_days)

    def lately(values: pl.Expr) -> pl.Expr:
        return values.tail(settings.days_beyond_limit).median()

    last_calm_day = when.filter(badness.rolling_max(2, min_samples=1) < 2).max()
    # Few charts have such days lately, and only their histories are worth going through.
    wild_days = recent(pl.col("z").abs() > 3).sum().over(runs_of("turbine", "signal"))
    current = (
        charts.with_columns(today=when.max())
        .filter(wild_days >= settings.days_beyond_limit)
        .join(watched, on="signal")
        .join(repairs, on=["turbine", "component"], how="left")
        .filter(~pl.col("is_baseline"), (when > pl.col("repaired")).fill_null(True))
        .sort("turbine", "signal", "date")
        .with_columns(badness=z)
        .group_by("turbine", "component", "signal", "is_temperature")
        .agg(
            is_current=(pl.col("today") - when).min() <= _STILL_CURRENT,
            days=recent(when).len(),
            days_beyond=recent(badness > 3).sum(),
            score=lately(badness),
            excess=lately(deviation),
            value=lately(pl.col("value")),
            since=when.filter((when > last_calm_day).fill_null(True), badness >= 2).min(),
        )
        .filter(
            "is_current",
            pl.col("days_beyond") >= settings.days_beyond_limit,
            pl.col("score") > 2,
            ~pl.col("is_temperature") | (pl.col("excess") >= settings.min_excess_c),
        )
        .sort("score", "signal", "turbine", descending=True)
        .unique(["turbine", "component"], keep="first", maintain_order=True)
    )
    return CONTROL_CHART_FINDINGS.conform(
        current.with_columns(
            reason=pl.Series(
                [_reason(row) for row in current.iter_rows(named=True)], dtype=pl.String
            ),
            anchor=pl.Series(map(chart_anchor, current["signal"]), dtype=pl.String),
            evidence=pl.lit("control_chart"),
            trust=pl.lit(_TRUST),
        )
    )


def _reason(finding: dict[str, Any]) -> str:
    entry, excess = signal(finding["signal"]), finding["excess"]
    return (
        f"{sentence_case(entry.label)} is {quantity(abs(excess), entry.unit)} "
        f"{'above' if excess > 0 else 'below'} expected ({finding['score']:.1f} σ) "
        f"since {day(finding['since'])}, and beyond the 3 σ limit on {finding['days_beyond']} "
        f"of the last {finding['days']} charted days."
    )
