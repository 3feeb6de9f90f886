"""One turbine's parsed SCADA rows, and how its months become partitions of the lake."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import timedelta
from functools import cached_property

import polars as pl

from turbine_dag.ingest.merge import count_overlaps, merge_readings
from turbine_dag.ingest.parsed import Chunk, ParsedStore, Piece
from turbine_dag.quality.screening import (
    CONTEXT,
    WHOLE_ROW,
    ScreenedMonth,
    Span,
    month_span,
    rows_between,
    screen_months,
)
from turbine_dag.quality.settings import QualitySettings
from turbine_dag.tables import MONTH_FORMAT, RAW_SCADA, STEP


@dataclass(frozen=True)
class TurbineHistory:
    store: ParsedStore
    turbine: str
    pieces: list[tuple[Chunk, Piece]]
    """In order of precedence."""

    @cached_property
    def months(self) -> dict[str, list[tuple[Chunk, Piece]]]:
        months = defaultdict(list)
        for chunk, piece in self.pieces:
            months[piece.month].append((chunk, piece))
        return dict(sorted(months.items()))

    @cached_property
    def recorded(self) -> Span:
        """From its first row to the end of its last."""
        return min(p.first for _, p in self.pieces), max(p.last for _, p in self.pieces) + STEP

    @cached_property
    def rated_power_kw(self) -> float | None:
        """The highest rating that any month shows, since curtailment only ever lowers it."""
        return round(max(piece.rated_power_kw or 0 for _, piece in self.pieces), -1) or None

    def version(self, month: str) -> object:
        """Changes with the month's rows, or with what it sees of its neighbours."""
        start, end = month_span(month)
        before = self.months.get((start - timedelta(days=1)).strftime(MONTH_FORMAT), ())
        after = self.months.get(end.strftime(MONTH_FORMAT), ())
        return (
            [(piece.content, chunk.columns) for chunk, piece in self.months[month]],
            [piece.tail for _, piece in before if piece.tail],
            [piece.head for _, piece in after if piece.head],
            (max(start, self.recorded[0]), min(end, self.recorded[1])),
        )

    def screen(
        self, months: Sequence[str], settings: QualitySettings, rated_power_kw: float | None
    ) -> dict[str, ScreenedMonth]:
        """Merge and screen `months`. Each keeps the signals of the files that gave it rows."""
        merged = merge_readings(self._rows(months))
        by_signals = defaultdict(list)
        for month in months:
            names = {name for chunk, _ in self.months[month] for name in chunk.columns}
            by_signals[tuple(sorted(names - set(RAW_SCADA.key)))].append(month)
        screened: dict[str, ScreenedMonth] = {}
        for signals, alike in by_signals.items():
            rows = merged.rows.select(*RAW_SCADA.key, *signals)
            screened |= screen_months(rows, alike, self.recorded, settings, rated_power_kw)
        for month, result in screened.items():
            overlaps = merged.overlaps[rows_between(merged.overlaps, *month_span(month))]
            repeats, conflicts = count_overlaps(overlaps)
            result.findings.append((WHOLE_ROW, "duplicates", repeats))
            result.findings.extend((name, "conflicts", n) for name, n in conflicts.items())
        return screened

    def _rows(self, months: Sequence[str]) -> pl.DataFrame:
        start, end = month_span(min(months))[0] - CONTEXT, month_span(max(months))[1] + CONTEXT
        near = [(c, p) for c, p in self.pieces if p.first < end and p.last >= start]
        chunks = {chunk.name: chunk for chunk, _ in near}.values()
        spellings = sorted({piece.turbine for _, piece in near})
        frames = [
            self.store.scan(chunk).filter(
                pl.col("turbine").is_in(spellings), pl.col("time").is_between(start, end, "left")
            )
            for chunk in chunks
        ]
        rows = pl.concat(frames, how="diagonal").with_columns(turbine=pl.lit(self.turbine))
        return rows.collect().rechunk()
