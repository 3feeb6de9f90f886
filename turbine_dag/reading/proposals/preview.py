"""Reads one file as `init` and `run` together would, for the user to look at."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

import polars as pl

from turbine_dag.reading import limits
from turbine_dag.reading.export import read_export
from turbine_dag.reading.lexicon.turbine_names import match_turbines
from turbine_dag.reading.lexicon.units import TEMPERATURES
from turbine_dag.reading.notes import quoted
from turbine_dag.reading.proposals.survey import forms_of, survey_columns, with_guesses
from turbine_dag.reading.proposals.unplaced import unplaced_lines
from turbine_dag.reading.rows.event_ends import close_events
from turbine_dag.reading.settings import Source
from turbine_dag.signals import known_signals


@dataclass(frozen=True)
class Preview:
    frames: Iterator[pl.DataFrame]
    """All with the same columns, each in order of turbine and time."""
    notes: list[str]


@contextmanager
def preview(path: Path, source: Source) -> Iterator[Preview]:
    """Reads all of the file first, so that an error never follows half a table."""
    survey = survey_columns([path], source, None)
    export = read_export(path, with_guesses(source, survey))
    notes = [f"guess: {quoted(c)} is {g.name}, {g.reason}" for c, g in survey.guesses.items()]
    named = [*source.map, *source.components, *source.units]
    ours = {*survey.placed, TEMPERATURES}
    notes += [
        f"no column is called {quoted(c)}"
        for c in named
        if not forms_of(c) & survey.labels and not (c in source.units and c in ours)
    ]
    notes += unplaced_lines(source.kind, survey.unplaced, survey.placed, limits.SIGNALS)
    with TemporaryDirectory(prefix="turbine-dag-") as folder:
        parts: list[Path] = []
        shapes = []
        turbines: set[str] = set()
        for batch in export.batches:
            parts.append(Path(folder, f"{len(parts)}.arrow"))
            batch.write_ipc(parts[-1])
            shapes.append(batch.clear())
            turbines.update(batch["turbine"].unique() if "turbine" in batch else ())
        notes += [str(n) for n in export.notes if not n.what.startswith("columns left out:")]
        names, sentences = match_turbines([turbines], {})
        frames = (_renamed(pl.read_ipc(part.read_bytes()), names) for part in parts)
        if source.kind == "events":
            events, closing = close_events(pl.concat(frames))
            notes += map(str, closing)
            shown = iter([events])
        else:
            shown = _aligned(frames, pl.concat(shapes, how="diagonal"), is_small=len(parts) <= 8)
        summary = f"{export.rows_read:,} rows read; layout {export.layout}"
        yield Preview(shown, [summary, *notes, *sentences])


def _renamed(frame: pl.DataFrame, names: dict[str, str]) -> pl.DataFrame:
    return frame.with_columns(pl.col("^turbine$").replace(names)) if names else frame


def _aligned(
    frames: Iterator[pl.DataFrame], shape: pl.DataFrame, is_small: bool
) -> Iterator[pl.DataFrame]:
    keys = [name for name in ("turbine", "time") if name in shape]
    known = [entry.name for entry in known_signals(shape.columns)]
    shape = shape.select(list(dict.fromkeys([*keys, *known, *shape.columns])))
    for group in [list(frames)] if is_small else ([frame] for frame in frames):
        yield pl.concat([shape, *group], how="diagonal").sort(keys, maintain_order=True)
