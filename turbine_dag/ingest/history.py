"""One turbine's parsed SCADA rows, and how its months become partitions of the lake."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import polars as pl
import polars.selectors as cs

from turbine_dag.ingest.merge import merge_readings
from turbine_dag.ingest.parsed import Chunk, ParsedStore, Piece
from turbine_dag.months import Span, month_of, month_span
from turbine_dag.quality.screening import (
    CONTEXT,
    WHOLE_ROW,
    Screened,
    count_by_month,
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

    def version(self, month: str, power_ceiling: float) -> object:
        """Changes with the month's rows, with what it sees of its neighbours, or with its spikes.

        One day's wind can move the farm's rating, and that must not outdate all of history.
        """
        start, end = month_span(month)
        before = self.months.get(month_of(start - STEP), ())
        after = self.months.get(month_of(end), ())
        return (
            [(piece.content, chunk.columns) for chunk, piece in self.months[month]],
            [piece.power_above(power_ceiling) for _, piece in self.months[month]],
            [piece.tail for _, piece in before if piece.tail],
            [piece.head for _, piece in after if piece.head],
            [bound for bound in self.recorded if start < bound < end],
        )

    def screen(
        self, months: Sequence[str], settings: QualitySettings, rated_power_kw: float | None
    ) -> Iterator[Screened]:
        """Merge and screen `months`, in groups whose files hold the same signals."""
        merged = merge_readings(self._rows(months))
        by_signals = defaultdict(list)
        for month in months:
            names = {name for chunk, _ in self.months[month] for name in chunk.columns}
            by_signals[tuple(sorted(names - set(RAW_SCADA.key)))].append(month)
        overlaps = _overlap_findings(merged.overlaps)
        for signals, alike in by_signals.items():
            rows = merged.rows.select(*RAW_SCADA.key, *signals)
            screened = screen_months(rows, alike, self.recorded, settings, rated_power_kw)
            findings = screened.findings.vstack(overlaps.filter(pl.col("month").is_in(alike)))
            yield replace(screened, findings=findings)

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


def _overlap_findings(overlaps: pl.DataFrame) -> pl.DataFrame:
    month = overlaps["time"].dt.strftime(MONTH_FORMAT).alias("month")
    repeats = count_by_month(overlaps.select(pl.col("rows").alias(WHOLE_ROW)), month, "duplicates")
    return repeats.vstack(count_by_month(overlaps.select(cs.boolean()), month, "conflicts"))
