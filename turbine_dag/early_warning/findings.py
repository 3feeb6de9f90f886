"""What the early warning offers to the watchlist, and how far this farm's backtest bears it out."""

import polars as pl

from turbine_dag.early_warning.tables import EARLY_WARNING_FINDINGS
from turbine_dag.early_warning.watched import POWER
from turbine_dag.wording import count

_SEVERITY_BOUNDS = (0.1, 4)
_SENSOR_TRUST = "A fixed rule on the readings. What this sensor shows is not judged meanwhile."


def alert_anchor(signal: str) -> str:
    return f"expected-{signal}"


def findings(alerts: pl.DataFrame, sensors: pl.DataFrame, scores: pl.DataFrame) -> pl.DataFrame:
    """Open alerts, by money at stake times severity, and each turbine's broken sensors."""
    drifting = alerts.filter(state="open")
    drifting = drifting.with_columns(
        evidence=pl.lit("alert"),
        trust=pl.lit(track_record(scores)),
        score=pl.col("money_at_stake") * pl.col("severity").clip(*_SEVERITY_BOUNDS),
        anchor=pl.Series(map(alert_anchor, drifting["worst_signal"]), dtype=pl.String),
    )
    broken = sensors.filter(pl.col("cleared_at").is_null()).with_columns(
        component=pl.lit("sensors"),
        evidence=pl.lit("sensor"),
        trust=pl.lit(_SENSOR_TRUST),
        # A turbine gets one line for its sensors, so a new problem goes before an acknowledged one.
        score=2 * pl.col("acknowledgement").is_null() + (pl.col("signal") == POWER),
        anchor=pl.lit("sensor-problems"),
    )
    return pl.concat(EARLY_WARNING_FINDINGS.conform(part) for part in (drifting, broken))


def track_record(scores: pl.DataFrame) -> str:
    """The backtest in a sentence or two."""
    figures = {row["metric"]: row for row in scores.iter_rows(named=True)}
    if not (rate := figures.get("false_alerts_per_turbine_year")):
        return "There is too little history for a backtest yet."
    unexplained = (
        f"{count(rate['events'], 'alert')} had no logged failure to follow, "
        f"{rate['value']:.1f} per turbine-year."
    )
    if not (share := figures.get("failures_warned_share")):
        return (
            f"In this farm's backtest {unexplained} No failure of a watched component was logged, "
            "so how often alerts come true is unknown."
        )
    failures = share["events"]
    warned, by_chance = round(share["value"] * failures), share["baseline_value"] * failures
    verdict = "" if warned > by_chance else ", so they did no better than chance"
    return (
        f"In this farm's backtest, alerts warned of {warned} of {count(failures, 'failure')} "
        f"of watched components 2 to 60 days ahead, against {by_chance:.1f} for random alerts"
        f"{verdict}; {unexplained}"
    )
