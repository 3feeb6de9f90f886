"""Gives each line of an alarm log a code, a category, a component and an effect."""

from collections.abc import Sequence

import polars as pl

from turbine_dag.events.taxonomy import Rule, decide, load_taxonomy
from turbine_dag.tables import EVENTS, UNCLASSIFIED

NO_TEXT = "(no text)"

_DESIGNATION = r"\b[A-Z]{1,2}\d+[A-Z]?\b"  # Q7, L1, F515A: these name a part.
_READING = r"[-+]?\d+(?:[.,]\d+)?"
_KIND_OF_LINE = ("code", "message", "status", "vendor_category", "layout", "has_end")


def without_readings(message: pl.Expr) -> pl.Expr:
    """'Hot generator 145°C' and 'Hot generator  98°C' both become 'Hot generator #°C'."""
    return (
        message.str.replace_all(f"({_DESIGNATION})|{_READING}", "${1}#")
        .str.replace_all(f"({_DESIGNATION})#", "${1}")
        .str.replace_all(r"\s*#", " #")
        .str.replace_all(r"\s+", " ")
        .str.strip_chars()
    )


def classify_events(lines: pl.DataFrame, rules: Sequence[Rule] | None = None) -> pl.DataFrame:
    """`events`, from lines with turbine, start_time and any of end_time, code and message."""
    rules = load_taxonomy() if rules is None else rules
    optional = dict.fromkeys(_KIND_OF_LINE[:-1], pl.String) | {
        "end_time": EVENTS.dtypes["end_time"]
    }
    lines = lines.with_columns(
        (pl.col(name) if name in lines.columns else pl.lit(None)).cast(dtype).alias(name)
        for name, dtype in optional.items()
    ).with_columns(has_end=pl.col("end_time").is_not_null())
    meanings = (
        lines.select(_KIND_OF_LINE)
        .unique()
        .with_columns(logged_code="code")
        .with_columns(
            code=pl.coalesce("code", without_readings(pl.col("message")), pl.lit(NO_TEXT))
        )
        .with_columns(
            category=decide(rules, "category").fill_null(UNCLASSIFIED),
            component=decide(rules, "component").fill_null("other"),
        )
        .with_columns(effect=decide(rules, "effect").fill_null(_effect_of_category()))
    )
    events = (
        lines.rename({"code": "logged_code"})
        .join(meanings, on=["logged_code", *_KIND_OF_LINE[1:]], nulls_equal=True)
        .sort("turbine", "start_time", "code", "message", "end_time", "status", "vendor_category")
        .with_columns(
            is_stop=pl.col("effect").is_in(["stop", "standstill"]),
            is_warning=pl.col("effect") == "warning",
            is_restart=pl.col("effect") == "restart",
        )
    )
    return EVENTS.conform(_end_standstills(events))


def unclassified_alarms(events: pl.DataFrame) -> pl.DataFrame:
    """The alarms that no rule gave a category, the most frequent first."""
    return (
        events.filter(category=UNCLASSIFIED)
        .group_by("code")
        .agg(pl.col("message").first(), events=pl.len(), stops=pl.col("is_stop").sum())
        .sort("events", "code", descending=[True, False])
    )


def _effect_of_category() -> pl.Expr:
    """An alarm of unknown meaning is not assumed to stop the turbine."""
    is_harmless = pl.col("category").is_in(["information", UNCLASSIFIED])
    return pl.when(is_harmless).then(pl.lit("none")).otherwise(pl.lit("stop"))


def _end_standstills(events: pl.DataFrame) -> pl.DataFrame:
    restarts = events.filter("is_restart").select("turbine", restart="start_time")
    return events.join_asof(
        restarts,
        left_on="start_time",
        right_on="restart",
        by="turbine",
        strategy="forward",
        check_sortedness=False,
    ).with_columns(end_time=pl.coalesce("end_time", pl.when(effect="standstill").then("restart")))
