"""Writes a first farm.toml from a look at the files, with its reasons as comments."""

import glob
import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from pathlib import Path

from turbine_dag.errors import InputError
from turbine_dag.reading.cells.files import find_files
from turbine_dag.reading.lexicon.turbine_names import match_turbines
from turbine_dag.reading.lexicon.vendor_layouts import GENERIC
from turbine_dag.reading.meaning.signal_names import applies_to
from turbine_dag.reading.notes import listed, quoted
from turbine_dag.reading.proposals.agreement import (
    Facts,
    disputes,
    groups_of,
    in_words,
    patterns_for,
)
from turbine_dag.reading.proposals.source_entries import comment, entry, setting
from turbine_dag.reading.proposals.survey import (
    ColumnSurvey,
    Trial,
    forms_of,
    needs_only_a_setting,
    spread,
    survey_columns,
    try_reading,
    with_guesses,
)
from turbine_dag.reading.proposals.unplaced import unplaced_lines
from turbine_dag.reading.settings import Kind, Source, checked_source
from turbine_dag.signals import known_signals

_MOST_PROBLEMS = 5
_MOST_COLUMNS = 30


@dataclass(frozen=True)
class Query:
    """A database source, with a file that holds its first rows."""

    url: str
    query: str
    rows: Path


@dataclass
class _Draft:
    source: Source
    """As the user gave it, with no guesses."""
    files: list[Path]
    looked_at: list[Path]
    columns: ColumnSurvey


@dataclass(frozen=True)
class _Proposal:
    source: Source
    files: list[Path]
    looked_at: list[Path]
    columns: ColumnSurvey
    trial: Trial
    facts: Facts
    is_split_off: bool = False


def propose_farm_toml(
    folder: Path,
    paths: Mapping[Kind, Sequence[str | Query]],
    timezone: str | None,
    mapping: Mapping[str, str],
    train_until: date | None,
) -> tuple[str, list[str]]:
    """The `[farm]` and `[[source]]` parts of farm.toml, and lines to show the user.

    Raises InputError if a path does not exist, or if none of its files can be read whatever the
    settings.
    """
    checked_source(kind="scada", path="", timezone=timezone)
    drafts = [
        _draft(place, {"kind": kind, "timezone": timezone, "map": dict(mapping)}, folder)
        for kind, places in paths.items()
        for place in dict.fromkeys(places)
    ]
    unseen = [c for c in mapping if not any(forms_of(c) & d.columns.labels for d in drafts)]
    text = [
        "[farm]",
        setting("name", folder.resolve().name or "Wind farm"),
        setting("timezone", timezone or "UTC", "the site's zone, for shifts and the hour of day"),
        setting("train_until", train_until)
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
        draft.source = draft.source.model_copy(update={"map": own})
        proposals, remarks = _proposals(draft, folder)
        lines += remarks
        text += [line for remark in remarks for line in ("", *comment(remark))]
        for proposal in proposals:
            text += ["", *_entry(proposal)]
            lines += _report(proposal)
            spellings += proposal.trial.turbines
    return "\n".join(text) + "\n", lines + match_turbines(spellings, {})[1]


def _draft(place: str | Query, settings: Mapping[str, object], folder: Path) -> _Draft:
    if isinstance(place, Query):
        source, files = checked_source(**settings, url=place.url, query=place.query), [place.rows]
    else:
        source = checked_source(**settings, path=_written(place, folder))
        files = find_files(place, Path.cwd()) if place else []
        if not files and not (place and Path(os.path.expanduser(place)).is_dir()):  # noqa: PTH111
            raise InputError(
                f"--{source.kind} {place}: no such file or folder, and no file matches."
            )
    looked_at = spread(files)
    return _Draft(source, files, looked_at, survey_columns(looked_at, source, folder / "layouts"))


def _proposals(draft: _Draft, folder: Path) -> tuple[list[_Proposal], list[str]]:
    """One source or, if its files disagree, several with a sentence that says why.

    The first keeps the user's path, so that it finds new files; the others overrule it.
    """
    layouts = folder / "layouts"
    source = with_guesses(draft.source, draft.columns)
    trial = try_reading(draft.looked_at, draft.files, source, layouts)
    if trial.problems and not trial.findings and not any(map(needs_only_a_setting, trial.problems)):
        raise trial.problems[0]
    largest, *others = groups = groups_of(source, draft.columns, trial)
    if not others:
        whole = _Proposal(source, draft.files, draft.looked_at, draft.columns, trial, largest.facts)
        return [whole], []

    def part(path: str, files: list[Path], facts: Facts, is_split_off: bool) -> _Proposal:
        looked_at = sorted(set(draft.looked_at).intersection(files))
        columns = survey_columns(looked_at, draft.source, layouts)
        source = with_guesses(draft.source.model_copy(update={"path": path}), columns)
        trial = try_reading(looked_at, files if is_split_off else draft.files, source, layouts)
        return _Proposal(source, files, looked_at, columns, trial, facts, is_split_off)

    disputed = disputes(groups)
    # Files that are new or were not looked at decide what is disputed for themselves.
    agreed = {f: v for f, v in largest.facts.items() if f not in disputed or f[0] == "log_style"}
    moved = {file for group in others for file in group.files}
    proposals = [part(source.path, [f for f in draft.files if f not in moved], agreed, False)]
    proposals += [
        part(_written(str(pattern), folder), files, group.facts, True)
        for group in others
        for pattern, files in patterns_for(group, draft.files)
    ]
    remark = (
        f"The files of {source.path} disagree on {in_words(disputed)}, so they are split into "
        f"{len(proposals)} sources. A file that two of them name is read as the later one says."
    )
    return proposals, [remark]


def _written(pattern: str, folder: Path) -> str:
    """A path as farm.toml holds it: relative inside the farm, so that the farm can be moved."""
    given = os.path.expanduser(pattern)  # noqa: PTH111 (pathlib's raises on an unknown ~name)
    path, farm = Path(os.path.abspath(given)), Path(os.path.abspath(folder))  # noqa: PTH100 (keeps links)
    if path.is_relative_to(farm):
        return path.relative_to(farm).as_posix()
    if path.exists():
        return path.as_posix()
    return Path(os.path.normpath(Path(glob.escape(str(Path.cwd()))) / given)).as_posix()


def _summary(proposal: _Proposal) -> str:
    files, trial = proposal.files, proposal.trial
    if not files:
        return "no files yet"
    facts = ["a query" if proposal.source.url else f"{len(files):,} file{'s' * (len(files) > 1)}"]
    if len(proposal.looked_at) < len(files):
        facts[0] += f" ({len(proposal.looked_at)} looked at)"
    layouts = {layout for findings in trial.findings.values() for layout in findings.layouts}
    if vendors := sorted(layouts - {GENERIC.name}):
        facts.append(f"layout {', '.join(vendors)}")
    elif layouts:
        facts.append("no vendor layout")
    if proposal.source.kind in ("scada", "weather") and trial.findings:
        facts.append(f"{len(known_signals(trial.signals))} known signals")
    if turbines := sorted(set().union(*trial.turbines)):
        facts.append(f"turbines seen: {listed(turbines)}")
    return "; ".join(facts)


def _assumptions(trial: Trial) -> list[str]:
    """What reading assumed. Columns that it left out are listed as not recognised instead."""
    notes = (note for findings in trial.findings.values() for note in findings.notes.all())
    assumed = (note.what for note in notes if not note.rows and "left out:" not in note.what)
    return list(dict.fromkeys(assumed))[:20]


def _problems(proposal: _Proposal) -> Iterator[str]:
    problems, source = proposal.trial.problems, proposal.source
    for problem in map(str, problems[:_MOST_PROBLEMS]):
        named = problem.replace(str(proposal.files[0]), source.label) if source.url else problem
        yield f"CANNOT BE READ YET: {named}"
    if len(problems) > _MOST_PROBLEMS:
        yield f"Nor can {len(problems) - _MOST_PROBLEMS} more files."


def _report(proposal: _Proposal) -> Iterator[str]:
    source, columns = proposal.source, proposal.columns
    yield f"{source.kind} {source.label}: {_summary(proposal)}"
    guesses = [f"guess: {quoted(c)} is {g.name}, {g.reason}" for c, g in columns.guesses.items()]
    unplaced = unplaced_lines(source.kind, columns.unplaced, columns.placed, _MOST_COLUMNS)
    for line in (*guesses, *unplaced, *_assumptions(proposal.trial), *_problems(proposal)):
        yield f"  {line}"


def _entry(proposal: _Proposal) -> Iterator[str]:
    notes = [f"Note: {what}" for what in _assumptions(proposal.trial)]
    for remark in (_summary(proposal), *notes, *_problems(proposal)):
        yield from comment(remark)
    yield from entry(proposal.source, proposal.facts, proposal.columns, proposal.is_split_off)
