"""What the early warning offers to the watchlist, and how far this farm's backtest bears it out."""

import polars as pl

from turbine_dag.early_warning.tables import EARLY_WARNING_FINDINGS
from turbine_dag.normal_behaviour.watched import POWER
from turbine_dag.wording import count

_SEVERITY_BOUNDS = (0.1, 4)
_NEAR_LIMIT_C, _NOTABLE_C = 30, 3
_SENSOR_TRUST = "A rule on the readings alone. Nothing says that the turbine itself is at fault."


def alert_anchor(component: str) -> str:
    return f"alert-{component}"


def findings(alerts: pl.DataFrame, sensors: pl.DataFrame, scores: pl.DataFrame) -> pl.DataFrame:
    """Open alerts and each turbine's sensor problems.

    What is growing goes before what stands. Within each, money at stake is multiplied by severity,
    and by up to two as the part nears its temperature limit.
    """
    nearness = 1 + (1 - pl.col("headroom_c") / _NEAR_LIMIT_C).clip(0, 1).fill_null(0)
    # Siblings' limits are low because they are quiet, not because a degree matters more there.
    degrees = pl.when(view="siblings").then(pl.col("excess") / _NOTABLE_C)
    severity = pl.min_horizontal("severity", degrees)
    weight = pl.col("money_at_stake") * severity.clip(*_SEVERITY_BOUNDS) * nearness
    listed = alerts.filter(state="open")
    listed = listed.with_columns(
        evidence=pl.lit("alert"),
        trust=pl.lit(track_record(scores)),
        score=weight
        + pl.col("is_growing") * (weight.filter(~pl.col("is_growing")).max()).fill_null(0),
        anchor=pl.Series(map(alert_anchor, listed["component"]), dtype=pl.String),
    )
    broken = sensors.filter(pl.col("cleared_at").is_null()).with_columns(
        component=pl.lit("sensors"),
        evidence=pl.lit("sensor"),
        trust=pl.lit(_SENSOR_TRUST),
        # A turbine gets one line for its sensors, so a new problem goes before an acknowledged one.
        score=2 * pl.col("acknowledgement").is_null() + (pl.col("signal") == POWER),
        anchor=pl.lit("sensor-problems"),
    )
    return pl.concat(EARLY_WARNING_FINDINGS.conform(part) for part in (listed, broken))


def track_record(scores: pl.DataFrame) -> str:
    """The backtest in a sentence or two."""
    figures = {row["metric"]: row for row in scores.iter_rows(named=True)}
    if not (rate := figures.get("false_alerts_per_turbine_year")):
        return "There is too little history for a backtest yet."
    unexplained = (
        f"{count(rate['events'], 'alert')} had no logged failure to follow, "
        f"{rate['value']:.1f} per turbine-year."
    )
    if not (share := figures.get("failures_listed_share")):
        return (
            f"In this farm's backtest {unexplained} No failure of a watched component was logged, "
            "so how often alerts come true is unknown."
        )
    failures = share["events"]
    listed, by_chance = round(share["value"] * failures), share["baseline_value"] * failures
    verdict = "" if listed > by_chance else ", so it did no better than chance"
    return (
        f"In this farm's backtest, the list held the right component two days before {listed} of "
        f"{count(failures, 'failure')}, where as long a list drawn at random would hold "
        f"{by_chance:.1f}{verdict}; {unexplained}"
    )
