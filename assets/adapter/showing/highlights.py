"""What matters of each table: the rows to look at, and the figures to plot over time."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import polars as pl
from polars import col

Rows = Callable[[pl.LazyFrame], pl.LazyFrame]


@dataclass(frozen=True)
class Highlight:
    title: str
    rows: Rows
    figures: Mapping[str, pl.Expr] = field(default_factory=dict)
    """Each gives one number. One that is unknown is left out, never shown as zero."""


def _top(by: str, *columns: str, where: pl.Expr | None = None) -> Rows:
    """The rows with the largest `by`, or the smallest for `-by`."""

    def rows(table: pl.LazyFrame) -> pl.LazyFrame:
        kept = table if where is None else table.filter(where)
        ordered = kept.sort(by.lstrip("-"), descending=by[0] != "-", nulls_last=True)
        return ordered.select(columns or pl.all())

    return rows


def _latest(value: str, column: str = "month") -> pl.Expr:
    return col(value).filter(col(column) == col(column).max())


def _ratio(part: pl.Expr, whole: pl.Expr) -> pl.Expr:
    return pl.when(whole.sum() > 0).then(part.sum() / whole.sum())


def _known_sum(column: str) -> pl.Expr:
    return pl.when(col(column).count() > 0).then(col(column).sum())


def _totals(value: str, *by: str) -> Rows:
    return lambda table: _top(value)(table.group_by(by).agg(_known_sum(value)).sort(by))


_RULE = ("antecedent", "consequent", "support", "confidence", "lift")
_FINDINGS = {"findings": col("is_finding").sum()}
_IS_OPEN = col("cleared_at").is_null()
_IS_LAST_MONTH = col("month") == col("month").max()
_JUDGED_HOURS = col("covered_hours") - col("external_hours") - col("standby_hours")
_DOWN_HOURS = col("stopped_hours") - col("external_hours") - col("standby_hours")
_HAS_ENERGY = col("energy_availability").is_not_null()

HIGHLIGHTS = {
    "source_files": Highlight(
        "files set aside",
        _top("-path", "path", "problem", where=col("problem").is_not_null()),
        {"set aside": col("problem").count(), "rows kept": col("rows_kept").sum()},
    ),
    "turbines": Highlight("longest silent", _top("-last_time")),
    "failures": Highlight(
        "latest failures", _top("time", "turbine", "time", "component", "remark")
    ),
    "data_quality": Highlight("most found", _totals("rows", "turbine", "check_name", "signal")),
    "events": Highlight(
        "latest stops",
        _top("start_time", "turbine", "start_time", "message", "category", where=col("is_stop")),
    ),
    "unclassified_alarms": Highlight("most frequent", _top("events")),
    "alarm_codes": Highlight(
        "most hours", _top("hours", "code", "message", "hours", "category", "effect")
    ),
    "stoppages": Highlight(
        "latest stoppages",
        _top("start_time", "turbine", "start_time", "hours", "root_message", "category"),
        {"still open": col("is_open").sum(), "hours": col("hours").sum()},
    ),
    "downtime": Highlight("hours by category", _totals("hours", "category")),
    "log_disagreements": Highlight("longest", _top("hours")),
    "log_alignment": Highlight("latest months", _top("month")),
    "availability": Highlight(
        "latest month, lowest first",
        _top(
            "-time_availability",
            *("turbine", "month", "time_availability", "technical_availability"),
            *("energy_availability", "unknown_hours"),
            where=_IS_LAST_MONTH,
        ),
        {
            "time availability": 1 - _ratio(col("stopped_hours"), col("covered_hours")),
            "time availability, latest month": 1
            - _ratio(_latest("stopped_hours"), _latest("covered_hours")),
            "technical availability": 1 - _ratio(_DOWN_HOURS, _JUDGED_HOURS),
            "energy availability": _ratio(
                col("covered_produced_kwh").filter(_HAS_ENERGY),
                (col("covered_produced_kwh") + col("lost_kwh").fill_null(0)).filter(_HAS_ENERGY),
            ),
        },
    ),
    "lost_energy": Highlight(
        "largest losses",
        _totals("lost_kwh", "category", "component"),
        {"lost kWh": _known_sum("lost_kwh"), "unmeasured hours": col("unmeasured_hours").sum()},
    ),
    "stop_causes": Highlight(
        "top causes", _top("-rank", "root_code", "root_message", "category", "stops", "hours")
    ),
    "component_reliability": Highlight("most downtime", _top("downtime_hours")),
    "power_curve": Highlight(
        "highest output",
        lambda curve: curve.group_by("turbine").agg(pl.max("power_kw")).sort("power_kw", "turbine"),
    ),
    "data_coverage": Highlight(
        "latest month, lowest first",
        _top(
            "-scada_share",
            *("turbine", "month", "scada_share", "log_share", "flagged_values"),
            where=_IS_LAST_MONTH,
        ),
        {
            "valid share": _ratio(col("valid_rows"), col("rows")),
            "valid share, latest month": _ratio(_latest("valid_rows"), _latest("rows")),
        },
    ),
    "control_charts": Highlight(
        "out of control on the latest day",
        lambda days: days.filter(col("date") == col("date").max()).drop_nulls("rule"),
    ),
    "alerts": Highlight(
        "open now",
        _top("severity", "turbine", "component", "raised_at", "reason", where=_IS_OPEN),
        {"open alerts": _IS_OPEN.sum()},
    ),
    "sensor_problems": Highlight(
        "open now",
        _top("raised_at", "turbine", "signal", "since", "reason", where=_IS_OPEN),
        {"open problems": _IS_OPEN.sum()},
    ),
    "backtest": Highlight("latest outcomes", _top("failed_at")),
    "check_list": Highlight("top causes", _top("-rank", "cause", "component", "cases", "hours")),
    "state_labels": Highlight(
        "latest abnormal days", _top("date", "turbine", "date", where=col("is_abnormal"))
    ),
    "state_predictions": Highlight("latest days", _top("date")),
    "tree_rules": Highlight("top rules", _top("lift", *_RULE)),
    "event_rules": Highlight("top rules", _top("-rank", *_RULE, "q_value"), _FINDINGS),
    "weather_rules": Highlight("top rules", _top("-rank", *_RULE, "q_value"), _FINDINGS),
    "fault_signals": Highlight("selected", _top("onset_importance", where=col("is_selected"))),
    "stationarity_tests": Highlight(
        "signals that were differenced",
        lambda tests: (
            tests.filter("is_differenced")
            .group_by("signal")
            .agg(turbines=pl.len(), highest_adf_p=pl.max("adf_p"), lowest_kpss_p=pl.min("kpss_p"))
            .sort("signal")
        ),
        {"differenced": col("signal").filter("is_differenced").n_unique()},
    ),
    "fault_lags": Highlight("selected", _top("pacf", where=col("is_selected"))),
    "fault_risk": Highlight(
        "highest first", _top("probability"), {"warnings": col("is_warning").sum()}
    ),
    "maintenance_periods": Highlight("latest long stops", _top("start_time", where=col("is_long"))),
    "long_stop_risk": Highlight("highest first", _top("chance_30d")),
    "watchlist": Highlight(
        "inspect next",
        _top("-rank", "rank", "turbine", "component", "reason"),
        {"not acknowledged": col("acknowledgement").null_count()},
    ),
    "analysis_status": Highlight(
        "not in full",
        _top("-analysis", where=col("state") != "ok"),
        {"incomplete": (col("state") != "ok").sum(), "failed": (col("state") == "failed").sum()},
    ),
    "input_notes": Highlight("most rows", _top("rows")),
}

ANY_TABLE = Highlight("first rows", lambda table: table)
