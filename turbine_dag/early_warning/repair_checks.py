"""Whether a repair cured what had been listed."""

from datetime import timedelta
from typing import Any

import polars as pl

from turbine_dag.early_warning.reasons import AGAINST, AT_LOAD, amount, label
from turbine_dag.early_warning.repeats import WINDOW_DAYS
from turbine_dag.early_warning.tables import REPAIR_CHECKS
from turbine_dag.normal_behaviour.watched import PART
from turbine_dag.wording import day

_AFTERWARDS = timedelta(days=45)
_HELPED_SHARE = 0.6
_VERDICTS = {"worked": "worked", "helped": "helped, but not enough", "did_not_work": "did not work"}


def check_repairs(
    alerts: pl.DataFrame, comparisons: pl.DataFrame, repairs: pl.DataFrame
) -> pl.DataFrame:
    """`repair_checks`: the signal behind each repaired alert, before the work and after."""
    ended = alerts.filter(state="repaired").join(
        repairs.select(*PART, "repairs", cleared_at="time"), on=[*PART, "cleared_at"]
    )
    judged = comparisons.join(ended, on=PART, how="semi", maintain_order="left")
    by_turbine = judged.drop_nulls(["level", "limit"]).partition_by("turbine", as_dict=True)
    checks = [_check(alert, by_turbine[alert["turbine"],]) for alert in ended.iter_rows(named=True)]
    return REPAIR_CHECKS.conform(pl.DataFrame(checks, schema=REPAIR_CHECKS.dtypes))


def _check(alert: dict[str, Any], days: pl.DataFrame) -> dict[str, Any]:
    # A repair starts the siblings afresh, so only the turbine's own past can judge it.
    view = "own_past" if alert["view"] == "siblings" else alert["view"]
    name, when, number = alert["worst_signal"], alert["cleared_at"], alert["repairs"]
    days = days.filter(signal=name, component=alert["component"], view=view, load=alert["load"])
    before = days.filter(repairs=number - 1).select(pl.last("level")).item() or 0.0
    settled = when.date() + timedelta(days=WINDOW_DAYS * (view == "repeats"))
    after, calm = (
        days.filter(pl.col("date").is_between(settled, when.date() + _AFTERWARDS), repairs=number)
        .select(pl.median("level"), pl.median("calm"))
        .row(0)
    )
    check = {**alert, "repaired_at": when, "signal": name, "before": round(before, 1)}
    if after is None:
        text = f"Too few days have been judged since the repair of {day(when)} to say if it worked."
        return check | {"verdict": "unknown", "reason": text}
    is_better = after < _HELPED_SHARE * before
    verdict = "worked" if after < calm else "helped" if is_better else "did_not_work"
    if view == "repeats":
        change = f"came on {before:.0f} occasions in {WINDOW_DAYS} days before, and {after:.0f}"
    else:
        change = (
            f"was {amount(name, before)} {AGAINST[view]} {AT_LOAD[alert['load']]} before, "
            f"and {amount(name, after)}"
        )
    text = f"The repair of {day(when)} {_VERDICTS[verdict]}: {label(name)} {change} after."
    return check | {"verdict": verdict, "after": round(after, 1), "reason": text}
