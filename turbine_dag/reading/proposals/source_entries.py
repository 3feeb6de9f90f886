"""Writes the settings of a `[[source]]`, with their reasons as comments."""

import textwrap
from collections.abc import Iterator

import tomlkit

from turbine_dag.reading.notes import listed
from turbine_dag.reading.proposals.agreement import Facts
from turbine_dag.reading.proposals.survey import ColumnSurvey
from turbine_dag.reading.proposals.unplaced import likely_components
from turbine_dag.reading.settings import Source

# A calm or cold month does not show these units by its values, as it does kelvin or pascals.
_EASILY_MISSED = ("W", "MW", "°F")
_REASONS = {
    "date_order": "shown by the files",
    "decimal": "shown by the files",
    "stamps": "shown by the files",
    "log_style": "guess, from the headers and lines",
}
_MOST_COLUMNS = 300


def entry(source: Source, facts: Facts, columns: ColumnSurvey, is_own: bool) -> Iterator[str]:
    """With `is_own`, the source holds only files that were looked at, and states all they show."""
    yield "[[source]]"
    yield setting("kind", source.kind)
    if source.url:
        yield from (setting("url", source.url), setting("query", source.query))
    else:
        yield setting("path", source.path)
    if source.timezone:
        yield setting("timezone", source.timezone, "of times that carry no offset")
    else:
        yield '# timezone = "Europe/Lisbon"  # of times that carry no offset; UTC if not given'
    if source.kind in ("scada", "weather") and not is_own:
        yield '# stamps = "end"  # if a time marks the end of its interval, and no file says so'
    for (name, column), value in facts.items():
        if name == "units" and (is_own or value in _EASILY_MISSED):
            yield f"units.{setting(column, value, 'guess, from the values')}"
        elif name in _REASONS and value and (is_own or _helps_other_files(name, value)):
            yield setting(name, value, _REASONS[name])
    yield from _columns(source, columns)


def _helps_other_files(name: str, value: str) -> bool:
    """Whether a file may leave it open. Every file says for itself what its stamps mark."""
    return name in ("date_order", "decimal") or value == "state_changes"


def _columns(source: Source, columns: ColumnSurvey) -> Iterator[str]:
    if source.map or columns.unplaced:
        yield "[source.map]"
    for column, name in source.map.items():
        guess = columns.guesses.get(column)
        yield setting(column, name, f"guess, {guess.reason}" if guess else "")
    if columns.unplaced:
        yield from comment(f"Not recognised: {listed(columns.unplaced, _MOST_COLUMNS)}")
    if source.kind == "scada" and (unwatched := likely_components(columns.unplaced)):
        yield "[source.components]  # uncomment a temperature to have it watched for that component"
        for column, component in list(unwatched.items())[:_MOST_COLUMNS]:
            yield f"# {setting(column, component)}"


def setting(name: str, value: object, remark: str = "") -> str:
    return tomlkit.dumps({name: value}).strip() + (f"  # {remark}" if remark else "")


def comment(text: str) -> list[str]:
    printable = "".join(character if character.isprintable() else " " for character in text)
    return textwrap.wrap(
        printable,
        100,
        initial_indent="# ",
        subsequent_indent="#   ",
        break_long_words=False,
        break_on_hyphens=False,
    )
