"""Everything that has been parsed, in order of precedence and under matched turbine names."""

from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import polars as pl

from turbine_dag.farm.folder import Farm
from turbine_dag.farm.settings import FarmSettings
from turbine_dag.ingest.history import TurbineHistory
from turbine_dag.ingest.parsed import ParsedFile, ParsedStore, parsed_store, rows_in
from turbine_dag.ingest.tables import SOURCE_FILES, TURBINES
from turbine_dag.reading.lexicon.turbine_names import match_turbines
from turbine_dag.reading.settings import Kind
from turbine_dag.tables import STEP

_NAMING_ORDER = ("scada", "events", "failures", "weather")


@dataclass(frozen=True)
class Catalogue:
    store: ParsedStore
    files: list[ParsedFile]
    names: dict[str, str]
    """The turbine that each spelling stands for."""
    naming_notes: list[str]

    @classmethod
    def load(cls, farm: Farm) -> Self:
        store = parsed_store(farm)
        files = sorted(
            (_with_standing_notes(record) for record in store.records().values() if record),
            key=lambda file: (_NAMING_ORDER.index(file.kind), file.order, file.path),
        )
        # Spellings in one version of a file are different turbines, but a later one may respell.
        versions = (v for file in files for v in (*([c] for c in file.carried), file.own))
        spellings = [{name for chunk in chunks for name in chunk.turbines} for chunks in versions]
        return cls(
            store, files, *match_turbines(spellings, farm.settings(FarmSettings).turbine_names)
        )

    def version(self, kind: Kind) -> object:
        """Changes when the rows of that kind do."""
        return [
            (file.layout, chunk.mark.digest, [self.names[name] for name in chunk.turbines])
            for file in self.files
            if file.kind == kind
            for chunk in file.chunks
        ]

    def rows(self, kind: Kind) -> pl.DataFrame | None:
        """All rows of a kind, with each one's `layout` and its `file`'s precedence."""
        frames = [
            self.store.scan(chunk).with_columns(file=pl.lit(number), layout=pl.lit(file.layout))
            for number, file in enumerate(self.files)
            if file.kind == kind
            for chunk in file.chunks
        ]
        if not frames:
            return None
        rows = pl.concat(frames, how="diagonal_relaxed").collect()
        return (
            rows if kind == "weather" else rows.with_columns(pl.col("turbine").replace(self.names))
        )

    @cached_property
    def found_to_stamp_ends(self) -> list[str]:
        """The layouts of rows that are read as interval ends although farm.toml does not say so."""
        ways = (chunk.understood for file in self.files for chunk in file.chunks)
        return sorted(
            {w.layout for w in ways if w and w.stamps == "end" and "stamps" not in w.settings}
        )

    @cached_property
    def scada(self) -> dict[str, TurbineHistory]:
        held = defaultdict(list)
        for chunk in (chunk for file in self.files for chunk in file.chunks):
            for piece in chunk.pieces:
                held[self.names[piece.turbine]].append((chunk, piece))
        return {name: TurbineHistory(self.store, name, held[name]) for name in sorted(held)}

    @cached_property
    def rated_power_kw(self) -> float | None:
        """The largest turbine's rating, as far as the data shows."""
        return max(filter(None, (h.rated_power_kw for h in self.scada.values())), default=None)

    def source_files(self) -> pl.DataFrame:
        rows = [
            (f.kind, f.path, f.layout, f.rows_read, rows_in(f.chunks), f.problem)
            for f in self.files
        ]
        return pl.DataFrame(rows, schema=SOURCE_FILES.dtypes, orient="row")

    def turbines(self) -> pl.DataFrame:
        spellings = defaultdict(list)
        for spelling, name in sorted(self.names.items()):
            spellings[name].append(spelling)
        rows = [
            (name, spelt, h.rated_power_kw, h.recorded[0], h.recorded[1] - STEP)
            if (h := self.scada.get(name))
            else (name, spelt, None, None, None)
            for name, spelt in spellings.items()
        ]
        return pl.DataFrame(rows, schema=TURBINES.dtypes, orient="row")


def _with_standing_notes(record: ParsedFile) -> ParsedFile:
    holder = "database" if record.fetch else "export"
    standing = {
        f"rows kept that the {holder} no longer holds in full; "
        "`turbine-dag forget FARM PATH --kept` drops them": rows_in(record.carried),
        "stored rows at a time that the zone skips in spring, left out; is `timezone` right?": (
            rows_in(record.withheld)
        ),
    }
    notes = [note for note in standing.items() if note[1]]
    return record.with_(notes=record.notes + notes) if notes else record
