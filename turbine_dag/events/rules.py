"""A rule of the alarm taxonomy, and how an ordered list of them decides what a line means."""

from collections.abc import Sequence
from typing import Literal, Self, get_args

import polars as pl
from pydantic import field_validator, model_validator

from turbine_dag.events.wording import says
from turbine_dag.section import StrictModel
from turbine_dag.signals import COMPONENTS
from turbine_dag.tables import CATEGORIES, UNCLASSIFIED
from turbine_dag.toml_file import suggest

Effect = Literal["stop", "standstill", "restart", "idle", "warning", "none"]
Verdict = Literal["category", "component", "effect"]

CHOICES: dict[Verdict, tuple[str, ...]] = {
    "category": (*CATEGORIES, UNCLASSIFIED),
    "component": COMPONENTS,
    "effect": get_args(Effect),
}
STOPPING = ("stop", "standstill")
"""The effects that stop a turbine."""
NO_STOP = ("information", "no_information", UNCLASSIFIED)
"""The categories that imply no stop."""
SOURCES = ("sheet", "rule", "log", "maker", "scada", "wording", "nothing")
"""What can decide a verdict, the strongest first."""

_PATTERNS = ("message", "status", "vendor_category", "layout")


class Rule(StrictModel):
    """Conditions, all of which must hold, and what they decide.

    Category, component and effect are each decided by the first matching rule that gives one.
    Patterns are regular expressions that ignore case.
    """

    codes: tuple[str | int, ...] = ()
    message: str | None = None
    status: str | None = None
    vendor_category: str | None = None
    layout: str | None = None
    has_end: bool | None = None

    category: str | None = None
    component: str | None = None
    effect: Effect | None = None
    """A `standstill` line reports the turbine's state, not a cause, and lasts until a `restart`.
    An `idle` turbine is ready and waits: that ends a stop in a state-change log, and is none."""

    @field_validator(*_PATTERNS)
    @classmethod
    def _compiles(cls, pattern: str) -> str:
        try:
            pl.Series([""]).str.contains(pattern)
        except pl.exceptions.PolarsError:
            raise ValueError(
                "it is no regular expression; put \\ before a literal ( or ["
            ) from None
        return pattern

    @model_validator(mode="after")
    def _is_usable(self) -> Self:
        for verdict, known in CHOICES.items():
            if (value := getattr(self, verdict)) is not None and value not in known:
                raise ValueError(f"`{value}` is not known. {suggest(value, known)}")
        if not (self.category or self.component or self.effect):
            raise ValueError("give the rule a category, a component or an effect")
        return self

    def matches(self) -> pl.Expr:
        conditions = [
            pl.col(name).fill_null("").str.contains(f"(?i){pattern}")
            for name in _PATTERNS
            if (pattern := getattr(self, name)) is not None
        ]
        if self.codes:
            conditions.append(pl.col("code").is_in([str(code) for code in self.codes]))
        if self.has_end is not None:
            conditions.append(pl.col("has_end") == self.has_end)
        return pl.all_horizontal(pl.lit(True), *conditions)

    def source(self) -> str:
        return "rule"

    def decides(self, _verdict: Verdict) -> pl.Expr:
        return self.matches()


class BuiltInRule(Rule):
    """It may also ask for the ideas of taxonomies/words."""

    says: tuple[str, ...] = ()
    unless: tuple[str, ...] = ()

    def matches(self) -> pl.Expr:
        return pl.all_horizontal(
            super().matches(), *map(says, self.says), *(~says(idea) for idea in self.unless)
        )

    def source(self) -> str:
        if self.says:
            return "wording"
        return "log" if self.status or self.vendor_category else "maker"

    def decides(self, verdict: Verdict) -> pl.Expr:
        """Wording that was overruled on the category does not say whether the turbine stands."""
        if verdict == "effect" and self.says and self.effect not in ("warning", "none"):
            return self.matches() & (pl.col("category") == self.category)
        return self.matches()


def decide(lines: pl.DataFrame, rules: Sequence[Rule], verdict: Verdict) -> pl.DataFrame:
    """Adds what the first matching rule says, or null, and that rule's source."""
    rules = [rule for rule in rules if getattr(rule, verdict)]
    numbers = (pl.when(rule.decides(verdict)).then(number) for number, rule in enumerate(rules))
    first = lines.with_columns(first=pl.coalesce(*numbers, pl.lit(None, pl.UInt32)))["first"]
    return lines.with_columns(
        pl.Series(verdict, [getattr(rule, verdict) for rule in rules], pl.String).gather(first),
        pl.Series(f"{verdict}_from", [rule.source() for rule in rules], pl.String).gather(first),
    )
