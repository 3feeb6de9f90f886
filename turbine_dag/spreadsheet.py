"""CSV for people: what a spreadsheet would run as a formula stays text."""

from pathlib import Path
from typing import IO

import polars as pl
import polars.selectors as cs

_FORMULA_START = r"^([=+\-@\t\r])"
_PLAIN_NUMBER = r"^[+-]?\d+(\.\d+)?$"


def write_csv(frame: pl.DataFrame, file: Path | IO[str] | IO[bytes], header: bool = True) -> None:
    """Write `frame` with ISO times, and an apostrophe before text that starts like a formula."""
    frame = frame.with_columns(
        cs.list().cast(pl.List(pl.String)).list.join(" "),
        (cs.categorical() | cs.enum()).cast(pl.String),
        cs.duration().dt.to_string(),
        cs.datetime(time_zone="*").dt.convert_time_zone("UTC").dt.to_string("%FT%T%.fZ"),
    )
    frame = frame.with_columns(_as_text(cs.string().as_expr()).name.keep())
    frame.columns = pl.select(_as_text(pl.lit(pl.Series(frame.columns)))).to_series().to_list()
    frame.write_csv(file, include_header=header)


def _as_text(text: pl.Expr) -> pl.Expr:
    return (
        pl.when(text.str.contains(_PLAIN_NUMBER))
        .then(text)
        .otherwise(text.str.replace(_FORMULA_START, "'$1"))
    )
