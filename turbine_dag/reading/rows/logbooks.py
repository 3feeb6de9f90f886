"""Reads failure logbooks."""

import re
import unicodedata
from collections.abc import Iterator

import polars as pl

from turbine_dag.reading.cells.sheet import WrongTableError
from turbine_dag.reading.lexicon.vocabulary import NO_VALUE, key, vocabulary
from turbine_dag.reading.meaning.column_roles import is_date, mostly
from turbine_dag.reading.notes import listed, quoted
from turbine_dag.reading.rows.log_rows import ends_of, hours_of, log_rows
from turbine_dag.reading.rows.times_and_turbines import Table


def read_failures(table: Table) -> Iterator[pl.DataFrame]:
    """Checks at once that the table is a logbook, and reads it as the result is used."""
    table.require_time()
    if not table.columns.roles.keys() & {"component", "remark"}:
        raise WrongTableError(
            f"none of its columns ({listed(table.names)}) is known as a failure's component or "
            "remark. Check its kind, or name one with `map`, as in --map 'Column=component'."
        )
    _say_which_time(table)
    return (_failures(table, _only_failures(table, rows)) for rows in log_rows(table))


def _say_which_time(table: Table) -> None:
    roles, names = table.columns.roles, table.names
    ends = roles.get("end_time", [])
    dated = [place for place in table.columns.others if mostly(is_date, table.sheet.sample[place])]
    if rivals := [names[place] for place in (*ends, *dated)]:
        downtime = f", and {quoted(rivals[0])} as the end of its downtime" if ends else ""
        taken, example = quoted(names[roles["time"][0]]), quoted(f"{rivals[0]}=time")
        table.notes.assume(
            f"column {taken} is taken as the time of a failure{downtime}; "
            f"`map` can choose another, as in {example}"
        )


def _only_failures(table: Table, rows: pl.DataFrame) -> pl.DataFrame:
    is_blank = _words(table, rows, "component").is_null() & _words(table, rows, "remark").is_null()
    what = "rows with neither a component nor a remark, which are no failures, dropped"
    table.notes.count(what, is_blank.sum())
    rows = rows.filter(~is_blank)
    for place in table.columns.others:
        if key(table.names[place]).endswith("label"):
            label = rows[str(place)].cast(pl.String).str.strip_chars().str.to_lowercase()
            is_normal = label.is_in(["normal", "healthy"]).fill_null(False)
            table.notes.count("rows labelled as normal, dropped", is_normal.sum())
            rows = rows.filter(~is_normal)
    return rows


def _words(table: Table, rows: pl.DataFrame, role: str) -> pl.Series:
    """A role's text, null also where a dash or "n/a" stands for none."""
    text = table.text(rows, role)
    return text.set(text.str.to_lowercase().is_in(NO_VALUE).fill_null(False), None)


def _failures(table: Table, rows: pl.DataFrame) -> pl.DataFrame:
    roles = table.columns.roles
    logged, remark = _words(table, rows, "component"), _words(table, rows, "remark")
    if "component" not in roles:
        table.notes.assume("components are taken from the remarks")
    remarks = (pl.col(str(place)).cast(pl.String) for place in roles.get("remark", []))
    said = pl.concat_str(*remarks, pl.lit(None), separator=" ", ignore_nulls=True)
    words = rows.with_columns(_words=pl.coalesce(logged, said))["_words"]
    known = {text: component_in(text) for text in words.unique().drop_nulls()}
    component = words.replace_strict(known, default=None, return_dtype=pl.String)
    unknown = words.filter(component.is_null())
    table.notes.count(
        "failures of an unknown component, kept as other", len(unknown), unknown.first()
    )
    downtime = (ends_of(table, rows) - rows["_time"]).dt.total_seconds() / 3600
    if "downtime_hours" in roles:
        everywhere = rows["_time"].is_not_null()
        downtime = hours_of(table, rows, "downtime_hours", everywhere, True).fill_null(downtime)
    return rows.select(
        "turbine",
        time="_time",
        component=component.fill_null("other"),
        logged_component=logged,
        remark=remark,
        downtime_hours=downtime,
    )


def component_in(text: str) -> str | None:
    words = " ".join(re.findall(r"[^\W_]+", unicodedata.normalize("NFKC", text[:500]).lower()))
    patterns = vocabulary()["components"].items()
    return next((name for name, pattern in patterns if re.search(pattern, words)), None)
