"""The alarm taxonomy: ordered rules, read from data files, that say what an alarm means."""

from collections.abc import Sequence
from pathlib import Path
from typing import Literal, Self

import polars as pl
from pydantic import field_validator, model_validator

from turbine_dag.section import StrictModel
from turbine_dag.signals import COMPONENTS
from turbine_dag.tables import CATEGORIES, UNCLASSIFIED
from turbine_dag.toml_file import read_toml, suggest, validate

_BUILT_IN = Path(__file__).parent / "taxonomies"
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
    effect: Literal["stop", "standstill", "restart", "warning", "none"] | None = None
    """A `standstill` line reports the turbine's state, not a cause, and lasts until a `restart`."""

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
        for value, known in (
            (self.category, (*CATEGORIES, UNCLASSIFIED)),
            (self.component, COMPONENTS),
        ):
            if value is not None and value not in known:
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


class _TaxonomyFile(StrictModel):
    rule: list[object]


def load_taxonomy(user_folder: Path | None = None) -> list[Rule]:
    """The rules of the user's files, then the built-in ones, each folder in order of file name."""
    folders = [user_folder, _BUILT_IN] if user_folder else [_BUILT_IN]
    return [
        validate(Rule, entry, f"{path}, [[rule]] number {number}")
        for folder in folders
        for path in sorted(folder.glob("*.toml"))
        for number, entry in enumerate(validate(_TaxonomyFile, read_toml(path), str(path)).rule, 1)
    ]


def decide(rules: Sequence[Rule], field: Literal["category", "component", "effect"]) -> pl.Expr:
    """What the first matching rule says of `field`, or null."""
    verdicts = [
        pl.when(rule.matches()).then(pl.lit(value))
        for rule in rules
        if (value := getattr(rule, field))
    ]
    return pl.coalesce(*verdicts, pl.lit(None, pl.String))
