"""A table's declaration: the one source of its Pandera schema, asset check and reference page."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import polars as pl

if TYPE_CHECKING:
    import pandera.polars as pa

UTC_TIME = pl.Datetime("us", "UTC")


@dataclass(frozen=True)
class Column:
    name: str
    dtype: pl.DataType | type[pl.DataType]
    description: str
    nullable: bool = False
    minimum: float | None = None
    maximum: float | None = None
    allowed: Sequence[str] | None = None

    def plainly_fits(self, frame: pl.DataFrame) -> bool:
        """Whether that shows without a look at its values. A NaN counts as a null."""
        values = frame[self.name]
        may_lack = values.null_count() or values.dtype.is_float()
        is_unbounded = (self.minimum, self.maximum, self.allowed) == (None, None, None)
        return is_unbounded and values.dtype == self.dtype and (self.nullable or not may_lack)


@dataclass(frozen=True, eq=False)
class Table:
    """A table of the lake, found by its presence in a subpackage's `tables.py`."""

    name: str
    description: str
    """Opens with the grain: "One row for each …"."""
    columns: Sequence[Column]
    key: Sequence[str] = ()
    """Columns that identify a row. The table is stored in their order."""
    rules: Sequence[tuple[str, pl.Expr]] = ()
    """Named conditions across columns that every row meets. A null passes."""
    has_signals: bool = False
    """Whether any number of Float64 signal columns follow the declared ones."""
    is_partitioned: bool = False
    """Whether it is stored as one file for each turbine and month, which its key starts with."""
    is_internal: bool = False
    """A working table, left out of the reference and free to change between releases."""
    part_of: str | None = None
    """The table that gathers this one's rows with those of other analyses."""
    is_yearly: bool = False
    """Whether it is stored, and so read, by the year of its `date`: a file for each."""

    @cached_property
    def dtypes(self) -> pl.Schema:
        return pl.Schema({column.name: column.dtype for column in self.columns})

    @property
    def is_summary(self) -> bool:
        """Whether it is partitioned, yet small: it has rows for days or months, not for times."""
        return self.is_partitioned and "time" not in self.key

    def empty(self) -> pl.DataFrame:
        return pl.DataFrame(schema=self.dtypes)

    def conform(self, frame: pl.DataFrame) -> pl.DataFrame:
        """The declared columns in order and type, absent nullable ones as null, sorted by key."""
        declared = [
            (pl.lit(None) if c.nullable and c.name not in frame.columns else pl.col(c.name))
            .cast(c.dtype)
            .alias(c.name)
            for c in self.columns
        ]
        signals = sorted(set(frame.columns) - set(self.dtypes)) if self.has_signals else []
        frame = frame.select(*declared, pl.col(signals).cast(pl.Float64))
        if self.key and not frame.is_sorted(self.key):
            return frame.sort(self.key, maintain_order=True)
        return frame

    def without_empty_signals(self, frame: pl.DataFrame) -> pl.DataFrame:
        """Which of them a frame has depends on what other rows were read with it."""
        return frame.drop(c.name for c in frame if not c.count() and c.name not in self.dtypes)

    def schema(self, signals: Sequence[str] = ()) -> pa.DataFrameSchema:
        """The Pandera schema, with a column for each of `signals`."""
        import pandera.polars as pa  # A second to import, which most commands need not pay.

        def checks(column: Column) -> list[pa.Check]:
            bounds = (
                (pa.Check.ge, column.minimum),
                (pa.Check.le, column.maximum),
                (pa.Check.isin, column.allowed),
            )
            return [check(bound) for check, bound in bounds if bound is not None]

        def row_check(name: str, rule: pl.Expr) -> pa.Check:
            return pa.Check(lambda data: data.lazyframe.select(rule.fill_null(True)), error=name)

        declared = {
            c.name: pa.Column(c.dtype, checks(c), nullable=c.nullable, description=c.description)
            for c in self.columns
        }
        return pa.DataFrameSchema(
            declared | {name: pa.Column(pl.Float64, nullable=True) for name in signals},
            checks=[row_check(name, rule) for name, rule in self.rules],
            unique=list(self.key) or None,
            strict=True,
            name=self.name,
            description=self.description,
        )

    def violations(self, frame: pl.DataFrame) -> list[str]:
        """What the Pandera schema finds wrong with the types and values of `frame`, in words."""
        from pandera.errors import SchemaErrors

        # A signal has only its type to check, and Pandera is slow over columns and over keys.
        signals = [name for name in frame.columns if self.has_signals and name not in self.dtypes]
        frame = frame.drop(name for name in signals if frame.schema[name] == pl.Float64)
        schema = self.schema([name for name in signals if name in frame.columns])
        if self._keys_only_rise(frame):
            schema.unique = None
        if set(frame.columns) == set(schema.columns):
            schema.strict = False
            for column in self.columns:
                if column.name not in (schema.unique or ()) and column.plainly_fits(frame):
                    del schema.columns[column.name]
        try:
            schema.validate(frame, lazy=True)
        except SchemaErrors as errors:
            return [str(error)[:300] for error in errors.schema_errors]
        return []

    def _keys_only_rise(self, frame: pl.DataFrame) -> bool:
        if not self.key or not set(self.key) <= set(frame.columns):
            return False
        repeats = pl.all_horizontal(pl.col(k).eq_missing(pl.col(k).shift()) for k in self.key)
        return frame.is_sorted(self.key) and not frame.select(repeats.slice(1).any()).item()
