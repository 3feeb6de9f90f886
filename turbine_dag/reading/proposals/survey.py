"""Looks at the first rows of a source's files, to find the settings that they need."""

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path

from turbine_dag.errors import InputError
from turbine_dag.reading.cells.delimited import BLOCK_BYTES
from turbine_dag.reading.cells.sheet import WrongTableError
from turbine_dag.reading.export import PARTS_IN_A_GLANCE, Export, blamed_on
from turbine_dag.reading.lexicon.units import split_unit
from turbine_dag.reading.lexicon.vocabulary import key
from turbine_dag.reading.meaning.findings import Findings
from turbine_dag.reading.meaning.name_parts import is_lettered
from turbine_dag.reading.proposals.role_guesses import Guess, guess_roles
from turbine_dag.reading.proposals.signal_guesses import Unknown, guess_signals
from turbine_dag.reading.rows.readings import SeriesReader
from turbine_dag.reading.rows.times_and_turbines import Table
from turbine_dag.reading.settings import Source

Header = tuple[str, ...]

_MOST_FILES = 200
_BYTES_LOOKED_AT = 150 * 2**20


@dataclass
class ColumnSurvey:
    guesses: dict[str, Guess] = field(default_factory=dict)
    """By column or tag."""
    unplaced: dict[str, None] = field(default_factory=dict)
    """Columns that are neither known nor guessed, in order."""
    placed: set[str] = field(default_factory=set)
    """Our names for the others."""
    headers: dict[Path, Header] = field(default_factory=dict)
    """Each file's first."""
    names_by_header: dict[Header, dict[str, str | None]] = field(default_factory=dict)
    """For each unknown column of a header, its guess."""
    labels: set[str] = field(default_factory=set)
    """The key of everything that a map could name."""


@dataclass
class Trial:
    """What came of reading the start of each file."""

    findings: dict[Path, Findings] = field(default_factory=dict)
    turbines: list[set[str]] = field(default_factory=list)
    signals: set[str] = field(default_factory=set)
    problems: list[InputError] = field(default_factory=list)


def spread(files: Sequence[Path]) -> list[Path]:
    """An even choice of files, few enough to look at in seconds."""
    # A workbook is loaded whole and slowly; of any other file only the first block is read.
    cost = sum(
        50 * path.stat().st_size if ".xls" in path.suffix else min(path.stat().st_size, BLOCK_BYTES)
        for path in files
    )
    count = min(len(files), _MOST_FILES, max(3, len(files) * _BYTES_LOOKED_AT // max(cost, 1)))
    return [files[place * (len(files) - 1) // max(count - 1, 1)] for place in range(count)]


def survey_columns(files: Sequence[Path], source: Source, layouts: Path | None) -> ColumnSurvey:
    survey = ColumnSurvey()
    for path in files:
        with suppress(InputError), blamed_on(path):  # The trial reports it.
            for table in islice(Export(path, source, layouts).tables(), PARTS_IN_A_GLANCE):
                header = tuple(table.names)
                if table.columns.start in table.columns.roles:
                    survey.headers.setdefault(path, header)
                    if header not in survey.names_by_header:
                        _survey_table(table, survey)
                survey.labels.update(*map(forms_of, table.names))
    return survey


def forms_of(label: str) -> set[str]:
    """The keys under which a map can name a column."""
    return {key(label), key(split_unit(label)[0])}


def _survey_table(table: Table, survey: ColumnSurvey) -> None:
    guesses = guess_roles(table)
    unplaced = [table.names[place] for place in table.columns.others]
    if table.source.kind in ("scada", "weather"):
        reader = SeriesReader(table)
        channels = reader.sample_channels()
        if any(channel.turbine for channel, _, _ in channels):
            guesses = {}
        labels = {channel.label for channel, _, _ in channels}
        # After A and B, "Gearbox bearing temp C" is not the first bearing in Celsius.
        lettered = {label for label in labels if is_lettered(label, labels)} - {
            *table.source.map,
            *table.source.components,
        }
        unknown = {
            c.label: Unknown(c.label, unit, cells)
            for c, unit, cells in channels
            if (not c.is_known or (c.label in lettered and not table.columns.namer.layout.columns))
            and c.label not in guesses
        }
        taken = {c.name for c, _, _ in channels if c.is_known and c.label not in unknown}
        survey.placed |= taken
        layout = table.columns.namer.layout
        if 2 * len(taken) <= len(layout.columns) or not layout.columns:  # Else it has placed all.
            guesses |= guess_signals(list(unknown.values()), taken, table.source.kind == "weather")
        unplaced = list(unknown)
        survey.labels.update({"value"}, *(forms_of(channel.label) for channel, _, _ in channels))
    elif table.columns.namer.layout.columns:
        guesses = {label: guess for label, guess in guesses.items() if guess.name == "turbine"}
    survey.names_by_header[tuple(table.names)] = dict.fromkeys(unplaced) | {
        label: guess.name for label, guess in guesses.items()
    }
    survey.guesses |= guesses
    survey.placed |= {*table.columns.roles, *(guess.name for guess in guesses.values())}
    survey.unplaced |= dict.fromkeys(label for label in unplaced if label and label not in guesses)


def with_guesses(source: Source, survey: ColumnSurvey) -> Source:
    guessed: Mapping[str, str] = {label: guess.name for label, guess in survey.guesses.items()}
    return source.model_copy(update={"map": {**guessed, **source.map}})


def try_reading(
    files: Sequence[Path], siblings: Sequence[Path], source: Source, layouts: Path | None
) -> Trial:
    trial = Trial()
    for path in files:
        try:
            export = Export(path, source, layouts, siblings, is_glance=True)
            turbines: set[str] = set()
            for batch in export.batches:
                turbines.update(batch["turbine"].unique() if "turbine" in batch else ())
                trial.signals.update(batch.columns)
        except InputError as error:
            trial.problems.append(error)
        else:
            trial.findings[path] = export.findings
            trial.turbines.append(turbines)
    return trial


def needs_only_a_setting(problem: InputError) -> bool:
    """Whether the file is of the right kind, and its message names a `setting` as the remedy."""
    return not isinstance(problem, WrongTableError) and bool(re.search(r"`\w+`", str(problem)))
