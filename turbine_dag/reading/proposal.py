"""Writes a first farm.toml from a look at the files, with its reasons as comments."""

import glob
import os
import textwrap
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from pathlib import Path

import tomlkit

from turbine_dag.errors import InputError
from turbine_dag.reading.files import find_files
from turbine_dag.reading.layout import GENERIC
from turbine_dag.reading.naming import applies_to
from turbine_dag.reading.notes import listed, quoted
from turbine_dag.reading.settings import Kind, Source, checked_source
from turbine_dag.reading.survey import (
    ColumnSurvey,
    Trial,
    forms_of,
    needs_only_a_setting,
    spread,
    survey_columns,
    try_reading,
    with_guesses,
)
from turbine_dag.reading.turbines import match_turbines
from turbine_dag.signals import known_signals

_MOST_PROBLEMS = 5
# A calm or cold month does not show these units by its values, as it does kelvin or pascals.
_EASILY_MISSED = ("W", "MW", "°F")


@dataclass
class _Draft:
    source: Source
    files: list[Path]
    looked_at: list[Path]
    columns: ColumnSurvey


def propose_farm_toml(
    folder: Path,
    paths: Mapping[Kind, Sequence[str]],
    timezone: str | None,
    mapping: Mapping[str, str],
    train_until: date | None,
) -> tuple[str, list[str]]:
    """The `[farm]` and `[[source]]` parts of farm.toml, and lines to show the user.

    Raises InputError if a path does not exist, or if none of its files can be read whatever the
    settings.
    """
    checked_source(kind="scada", path="", timezone=timezone)
    layouts = folder / "layouts"
    drafts = [
        _draft(
            pattern,
            checked_source(kind=kind, path=_written(pattern, folder), timezone=timezone),
            mapping,
            layouts,
        )
        for kind, patterns in paths.items()
        for pattern in dict.fromkeys(patterns)
    ]
    unseen = [c for c in mapping if not any(forms_of(c) & d.columns.labels for d in drafts)]
    text = [
        "[farm]",
        _setting("name", folder.resolve().name or "Wind farm"),
        _setting("timezone", timezone or "UTC", "the site's zone, for shifts and the hour of day"),
        _setting("train_until", train_until)
        if train_until
        else "# train_until = 2024-01-01  # no model learns from this day or later",
        '# turbine_names = { "WTG 01" = "T01" }  # where spellings need help to be matched',
    ]
    lines = [f"Check --map: no file looked at has a column {quoted(column)}." for column in unseen]
    spellings = []
    for draft in sorted(drafts, key=lambda draft: draft.source.kind != "scada"):
        own = {
            column: name
            for column, name in mapping.items()
            if forms_of(column) & draft.columns.labels
            or (column in unseen and applies_to(name, draft.source.kind))
        }
        draft.source = with_guesses(draft.source.model_copy(update={"map": own}), draft.columns)
        trial = try_reading(draft.looked_at, draft.files, draft.source, layouts)
        if (
            trial.problems
            and not trial.findings
            and not any(map(needs_only_a_setting, trial.problems))
        ):
            raise trial.problems[0]
        text += ["", *_entry(draft, trial)]
        lines += _report(draft, trial)
        spellings += trial.turbines
    return "\n".join(text) + "\n", lines + match_turbines(spellings, {})[1]


def _draft(pattern: str, source: Source, mapping: Mapping[str, str], layouts: Path) -> _Draft:
    files = find_files(pattern, Path.cwd()) if pattern else []
    if not files and not (pattern and Path(os.path.expanduser(pattern)).is_dir()):  # noqa: PTH111
        raise InputError(f"--{source.kind} {pattern}: no such file or folder, and no file matches.")
    looked_at = spread(files)
    columns = survey_columns(looked_at, source.model_copy(update={"map": dict(mapping)}), layouts)
    return _Draft(source, files, looked_at, columns)


def _written(pattern: str, folder: Path) -> str:
    """A path as farm.toml holds it: relative inside the farm, so that the farm can be moved."""
    given = os.path.expanduser(pattern)  # noqa: PTH111 (pathlib's raises on an unknown ~name)
    path, farm = Path(os.path.abspath(given)), Path(os.path.abspath(folder))  # noqa: PTH100 (keeps links)
    if path.is_relative_to(farm):
        return path.relative_to(farm).as_posix()
    if path.exists():
        return path.as_posix()
    return Path(os.path.normpath(Path(glob.escape(str(Path.cwd()))) / given)).as_posix()


def _summary(draft: _Draft, trial: Trial) -> str:
    if not draft.files:
        return "no files yet"
    facts = [f"{len(draft.files):,} file{'s' * (len(draft.files) > 1)}"]
    if len(draft.looked_at) < len(draft.files):
        facts[0] += f" ({len(draft.looked_at)} looked at)"
    layouts = {layout for findings in trial.findings for layout in findings.layouts}
    if vendors := sorted(layouts - {GENERIC.name}):
        facts.append(f"layout {', '.join(vendors)}")
    elif layouts:
        facts.append("no vendor layout")
    if draft.source.kind in ("scada", "weather") and trial.findings:
        facts.append(f"{len(known_signals(trial.signals))} known signals")
    if turbines := sorted(set().union(*trial.turbines)):
        facts.append(f"turbines seen: {listed(turbines)}")
    return "; ".join(facts)


def _assumptions(trial: Trial) -> list[str]:
    """What reading assumed. Columns that it left out are listed as not recognised instead."""
    notes = (note for findings in trial.findings for note in findings.notes.all())
    assumed = (note.what for note in notes if not note.rows and "left out:" not in note.what)
    return list(dict.fromkeys(assumed))[:20]


def _report(draft: _Draft, trial: Trial) -> Iterator[str]:
    yield f"{draft.source.kind} {draft.source.path}: {_summary(draft, trial)}"
    for label, guess in draft.columns.guesses.items():
        yield f"  guess: {quoted(label)} is {guess.name}, {guess.reason}"
    if draft.columns.unplaced:
        yield f"  not recognised, {_fate(draft.source)}: {listed(draft.columns.unplaced, 5)}"
    yield from (f"  {what}" for what in _assumptions(trial))
    yield from (f"  CANNOT BE READ YET: {error}" for error in trial.problems[:_MOST_PROBLEMS])
    if len(trial.problems) > _MOST_PROBLEMS:
        yield f"  Nor can {len(trial.problems) - _MOST_PROBLEMS} more files."


def _entry(draft: _Draft, trial: Trial) -> Iterator[str]:
    source, columns = draft.source, draft.columns
    yield from _comment(_summary(draft, trial))
    for what in _assumptions(trial):
        yield from _comment(f"Note: {what}")
    for problem in trial.problems[:_MOST_PROBLEMS]:
        yield from _comment(f"CANNOT BE READ YET: {problem}")
    yield "[[source]]"
    yield _setting("kind", source.kind)
    yield _setting("path", source.path)
    if source.timezone:
        yield _setting("timezone", source.timezone, "of times that carry no offset")
    else:
        yield '# timezone = "Europe/Lisbon"  # of times that carry no offset; UTC if not given'
    if source.kind in ("scada", "weather"):
        yield '# stamps = "end"  # if a time marks the end of its interval, and no file says so'
    yield from _settled(trial)
    if source.map or columns.unplaced:
        yield "[source.map]"
    for column, name in source.map.items():
        guess = columns.guesses.get(column)
        yield _setting(column, name, f"guess, {guess.reason}" if guess else "")
    if columns.unplaced:
        yield from _comment(f"Not recognised, {_fate(source)}: {listed(columns.unplaced, 300)}")


def _fate(source: Source) -> str:
    is_series = source.kind in ("scada", "weather")
    return "kept under their own names if numeric" if is_series else "left out"


def _settled(trial: Trial) -> Iterator[str]:
    """What some files prove and none contradicts, so that it also holds for doubtful ones."""
    orders = {order for findings in trial.findings for order in findings.date_orders}
    marks = {mark for findings in trial.findings for mark in findings.decimals}
    if len(orders) == 1:
        yield _setting("date_order", orders.pop(), "proven by the files")
    if len(marks) == 1:
        yield _setting("decimal", marks.pop(), "proven by the files")
    if {findings.log_style for findings in trial.findings} == {"state_changes"}:
        yield _setting("log_style", "state_changes", "guess: no ends, and lines for running")
    shown = {pair for findings in trial.findings for pair in findings.units.items()}
    columns = {pair for findings in trial.findings for pair in findings.without_unit.items()}
    rivals = Counter(name for name, _ in shown)
    for name, unit in sorted(shown):
        if rivals[name] == 1 and unit in _EASILY_MISSED:
            # By column, so that a later file whose header states a unit is not overruled.
            for label in sorted(label for label, signal in columns if signal == name) or [name]:
                yield f"units.{_setting(label, unit, 'guess, from the values')}"


def _setting(name: str, value: object, remark: str = "") -> str:
    return tomlkit.dumps({name: value}).strip() + (f"  # {remark}" if remark else "")


def _comment(text: str) -> list[str]:
    printable = "".join(character if character.isprintable() else " " for character in text)
    return textwrap.wrap(
        printable,
        100,
        initial_indent="# ",
        subsequent_indent="#   ",
        break_long_words=False,
        break_on_hyphens=False,
    )
