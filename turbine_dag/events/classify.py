"""Gives each line of an alarm log a code, a category, a component and an effect."""

from collections.abc import Sequence

import polars as pl

from turbine_dag.events.rules import NO_STOP, STOPPING, Rule, decide
from turbine_dag.events.taxonomy import load_taxonomy
from turbine_dag.events.wording import with_ideas
from turbine_dag.tables import EVENTS, UNCLASSIFIED

NO_TEXT = "(no text)"

_DESIGNATION = r"\b[A-Z]{1,2}\d+[A-Z]?\b"  # Q7, L1, F515A: these name a part.
_READING = r"[-+]?\d+(?:[.,]\d+)?"
_KIND_OF_LINE = ("code", "message", "status", "vendor_category", "layout", "has_end")
_EFFECT = pl.col("effect")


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
    """`events`, from lines with turbine, start_time and any of end_time, code and message.

    Lines of a state-change log are marked by a column `is_state`.
    """
    return as_events(with_true_ends(apply_rules(lines, rules)))


def apply_rules(lines: pl.DataFrame, rules: Sequence[Rule] | None = None) -> pl.DataFrame:
    """Adds `category`, `component` and `effect`, and `category_from` and `effect_from`."""
    rules = load_taxonomy() if rules is None else rules
    optional = pl.Schema(dict.fromkeys(_KIND_OF_LINE[:-1], pl.String))
    optional.update(end_time=EVENTS.dtypes["end_time"], is_state=pl.Boolean())
    lines = lines.select(
        "turbine",
        "start_time",
        *(
            (pl.col(name) if name in lines.columns else pl.lit(None)).cast(dtype).alias(name)
            for name, dtype in optional.items()
        ),
    ).with_columns(pl.col("is_state").fill_null(False), has_end=pl.col("end_time").is_not_null())
    kinds = (
        lines.select(_KIND_OF_LINE)
        .unique()
        .with_columns(
            logged_code="code",
            code=pl.coalesce("code", without_readings(pl.col("message")), pl.lit(NO_TEXT)),
        )
    )
    meanings = (
        with_ideas(kinds, pl.coalesce("message", "logged_code"))
        .pipe(decide, rules, "category")
        .with_columns(pl.col("category").fill_null(UNCLASSIFIED))
        .pipe(decide, rules, "component")
        .pipe(decide, rules, "effect")
        .select(
            *kinds.columns,
            "category",
            pl.col("component").fill_null("other"),
            _EFFECT.fill_null(_effect_of_category()),
            pl.col("category_from").fill_null("nothing"),
            effect_from=pl.coalesce("effect_from", "category_from", pl.lit("nothing")),
        )
    )
    return (
        lines.rename({"code": "logged_code"})
        .join(
            meanings,
            on=["logged_code", *_KIND_OF_LINE[1:]],
            nulls_equal=True,
            maintain_order="left",
        )
        .drop("logged_code", "layout", "has_end")
    )


def with_true_ends(lines: pl.DataFrame) -> pl.DataFrame:
    """Ends the lines whose end follows from the effects of later ones."""
    # Sorting is stable: the states of one second keep the log's order.
    ended = _end_states(lines.sort("turbine", "start_time", maintain_order=True))
    return _end_standstills(ended)


def as_events(lines: pl.DataFrame) -> pl.DataFrame:
    return EVENTS.conform(
        lines.sort(
            "turbine", "start_time", "code", "message", "end_time", "status", "vendor_category"
        ).with_columns(
            is_stop=_EFFECT.is_in(STOPPING),
            is_warning=_EFFECT == "warning",
            is_restart=_EFFECT == "restart",
        )
    )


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
    return pl.when(pl.col("category").is_in(NO_STOP)).then(pl.lit("none")).otherwise(pl.lit("stop"))


def _end_states(lines: pl.DataFrame) -> pl.DataFrame:
    """A state lasts until the turbine runs, is ready to, or stops for another reason.

    Where no line of a turbine is known to say that it runs, any but a warning may be that line.
    """
    is_state = pl.col("is_state")
    is_curtailed = (pl.col("category") == "requested") & (_EFFECT == "none")
    knows_restart = (is_state & (_EFFECT == "restart")).any().over("turbine")
    lines = lines.with_columns(
        _changes_state=is_state
        & (_EFFECT != "warning")
        & ((_EFFECT != "none") | is_curtailed | ~knows_restart)
    )
    next_change = pl.when("_changes_state").then("start_time").shift(-1).backward_fill()
    return lines.with_columns(
        end_time=pl.when("_changes_state").then(next_change.over("turbine")).otherwise("end_time")
    ).drop("_changes_state")


def _end_standstills(lines: pl.DataFrame) -> pl.DataFrame:
    restarts = lines.filter(effect="restart").select("turbine", restart="start_time")
    return (
        lines.join_asof(
            restarts,
            left_on="start_time",
            right_on="restart",
            by="turbine",
            strategy="forward",
            check_sortedness=False,
        )
        .with_columns(
            end_time=pl.coalesce("end_time", pl.when(effect="standstill").then("restart"))
        )
        .drop("restart")
    )
