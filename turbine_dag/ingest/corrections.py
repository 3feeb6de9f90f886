"""Makes stored rows follow a corrected zone, stamp convention, unit or name, with no export."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import timedelta
from functools import cache, partial
from pathlib import Path

import polars as pl

from turbine_dag.ingest.parsed import Chunk, ParsedFile, ParsedStore, time_column
from turbine_dag.ingest.understanding import Origin, Understanding, followed_settings
from turbine_dag.reading.lexicon.units import convert, is_convertible
from turbine_dag.reading.lexicon.vendor_layouts import GENERIC, Layout, layouts_for, stamps_of
from turbine_dag.reading.lexicon.vocabulary import ROLES
from turbine_dag.reading.meaning.signal_names import IGNORE, Meaning, Namer, safe_name, unit_of
from turbine_dag.reading.meaning.zones import instant, instant_past_gap
from turbine_dag.reading.settings import Kind, Source
from turbine_dag.schema import UTC_TIME
from turbine_dag.tables import STEP

CORRECTED = "stored rows corrected: "
"""How the note on a correction begins."""

_SERIES = ("scada", "weather")
_NO_OFFSET = pl.lit(None, pl.Int64)


@dataclass(frozen=True)
class Correction:
    kind: Kind
    before: Understanding
    after: Understanding
    names: dict[str, str]
    """Each stored signal's new name."""

    @property
    def zones(self) -> tuple[str, str] | None:
        old, new = (way.settings.get("timezone", "UTC") for way in (self.before, self.after))
        return (old, new) if self.before.uses_timezone and old != new else None

    @property
    def moves_stamps(self) -> bool:
        return self.before.stamps != self.after.stamps and bool(self.before.interval)

    def changes(self) -> Iterator[str]:
        if self.zones:
            yield "their times are in {1}, not {0}".format(*self.zones)
        if self.moves_stamps:
            yield stamps_remark(self.after)
        for old, new in self.names.items():
            if old != new:
                yield f"{old} is {new}"
            if (unit := self._unit(self.after, new)) != self._unit(self.before, old):
                yield f"{new} was written in {unit or unit_of(new) or 'another unit'}"

    def applied(self, rows: pl.DataFrame) -> pl.DataFrame:
        """The same rows in the same order. A time that the new zone skips is null."""
        signals = {}
        for old, new in self.names.items():
            units = self._unit(self.before, old), self._unit(self.after, new)
            if old in rows and units[0] != units[1]:
                written = _as_written(rows[old], units[0], old) if units[0] else rows[old]
                signals[old] = convert(written, units[1], new) if units[1] else written
        rows = rows.with_columns(**signals).rename(self.names, strict=False)
        if self.kind in _SERIES:
            return rows.with_columns(time=self._series_time())
        return rows.with_columns(self._log_times()) if self.zones else rows

    def _series_time(self) -> pl.Expr:
        step = self.before.interval
        time = pl.col("time") + step * (self.before.stamps == "end")
        if self.zones:
            clock = _on_the_clock(time, self.zones[0])
            keys = ["turbine"] if self.kind == "scada" else []
            is_second_pass = pl.int_range(pl.len()).over(*keys, clock) % 2 == 1
            early, late = (instant(clock, _NO_OFFSET, self.zones[1], x) for x in (False, True))
            time = pl.when(is_second_pass).then(late).otherwise(early)
        time = time - step * (self.after.stamps == "end")
        if self.kind == "scada":  # A zone may be some quarters of an hour from UTC.
            time = (time + (STEP / 2 - timedelta(microseconds=1))).dt.truncate(STEP)
        return time.cast(UTC_TIME)

    def _log_times(self) -> list[pl.Expr]:
        assert self.zones
        old, new = self.zones
        name = time_column(self.kind)
        start = instant_past_gap(_on_the_clock(pl.col(name), old), _NO_OFFSET, new)
        if self.kind != "events":
            return [start.alias(name)]
        clock = _on_the_clock(pl.col("end_time"), old)
        early = instant_past_gap(clock, _NO_OFFSET, new)
        late = pl.max_horizontal(instant(clock, _NO_OFFSET, new, is_late=True), start)
        end = pl.when(early < start).then(late).otherwise(early)
        return [start.alias(name), end.alias("end_time")]

    @staticmethod
    def _unit(way: Understanding, name: str) -> str | None:
        """The unit that a signal is converted from, if it is converted at all."""
        unit, ours = way.signals[name].unit, unit_of(name)
        return unit if unit and unit != ours and is_convertible(unit, ours) else None


class Corrector:
    def __init__(self, store: ParsedStore, layout_folder: Path) -> None:
        self._store = store
        self._layouts = cache(partial(_layouts_by_name, layout_folder))

    def corrected(self, record: ParsedFile, source: Source | None) -> ParsedFile:
        """The record as `source` would have read it. Without one, only its layout may differ."""
        kind, changes = record.kind, Counter[str]()
        chunks: list[Chunk] = []
        withheld: list[Chunk] = []
        for chunk in (*record.withheld, *record.chunks):
            correction = self._correction(kind, chunk, source)
            restated = chunk.model_copy(update={"understood": correction.after})
            if not (what := list(correction.changes())):
                chunks.append(restated)
                continue
            rows = self._store.scan(chunk).collect()
            moved = correction.applied(rows)
            is_skipped = moved[time_column(kind)].is_null()
            chunks += self._store.write_like(kind, restated, moved.filter(~is_skipped))
            if is_skipped.all():
                withheld.append(chunk)
                continue
            withheld += self._store.write_like(kind, chunk, rows.filter(is_skipped))
            changes.update(dict.fromkeys(what, int((~is_skipped).sum())))
        chunks.sort(key=lambda chunk: not chunk.is_carried)
        notes = record.notes
        if changes:
            notes = [note for note in notes if not note[0].startswith(CORRECTED)]
            notes += [(CORRECTED + what, rows) for what, rows in changes.items()]
        return record.with_(chunks=chunks, withheld=withheld, notes=notes)

    def vouched_for(self, record: ParsedFile, source: Source) -> ParsedFile:
        """The record with its rows as they are, and held to be right under `source`."""
        chunks = []
        for chunk in record.chunks:
            correction = self._correction(record.kind, chunk, source)
            facts = {"signals": correction.before.signals, "ignored": []}
            way = correction.after.model_copy(update=facts)
            chunks.append(chunk.model_copy(update={"understood": way}))
        return record.with_(chunks=chunks)

    def _correction(self, kind: Kind, chunk: Chunk, source: Source | None) -> Correction:
        before = chunk.understood
        assert before, "a record in format 1 is migrated first"
        source = source or before.source(kind)
        settings, stamps = followed_settings(source), before.stamps
        layout = self._layouts(kind).get(source.layout or before.layout)
        if kind in _SERIES:
            known = layout or GENERIC.model_copy(update={"stamps": stamps})  # It was removed.
            stamps = stamps_of(source, before.stamps_in_header, known)
        if (settings, stamps) == (before.settings, before.stamps):
            return Correction(kind, before, before, {})
        namers = [Namer(s, layout or GENERIC) for s in (before.source(kind), source)]
        names, signals, ignored = _renamed(before, *namers)
        after = before.model_copy(
            update={"settings": settings, "stamps": stamps, "signals": signals, "ignored": ignored}
        )
        return Correction(kind, before, after, names)


def stamps_remark(way: Understanding) -> str:
    if "stamps" in way.settings:
        why = "as `stamps` says"
    elif way.stamps_in_header:
        why = "as their header says"
    else:
        why = f"as the layout {way.layout} has it"
    return f"their times mark the {way.stamps} of each interval, {why}"


def _layouts_by_name(folder: Path, kind: Kind) -> dict[str, Layout]:
    layouts = (GENERIC, *layouts_for(Source(kind=kind, path=""), folder))
    return {layout.name: layout for layout in layouts}


def _renamed(
    before: Understanding, old: Namer, new: Namer
) -> tuple[dict[str, str], dict[str, Origin], list[str]]:
    """Each signal's name and origin, changed only where the two namers differ; and the ignored."""
    meanings = {
        name: (_signal(old, origin.label), _signal(new, origin.label))
        for name, origin in before.signals.items()
    }
    names: dict[str, str] = {}
    signals: dict[str, Origin] = {}
    ignored = []
    for name in sorted(meanings, key=lambda name: not ((m := meanings[name][1]) and m.is_mapped)):
        label, unit = before.signals[name]
        was, now = meanings[name]
        wanted = name if (was and was.name) == (now and now.name) else now and now.name
        if not wanted or wanted == IGNORE or wanted in signals:  # It is kept under its own name.
            wanted = safe_name(label, {*signals, *before.signals.keys() - {name}})
        if (was and was.unit) != (now and now.unit):
            unit = now.unit if now else None
        if now and now.name == IGNORE:
            ignored.append(wanted)
        names[name], signals[wanted] = wanted, Origin(label, unit)
    return names, signals, ignored


def _signal(namer: Namer, label: str) -> Meaning | None:
    meaning = namer.meaning(label)
    return None if meaning and meaning.name in ROLES[namer.kind] else meaning


def _on_the_clock(time: pl.Expr, zone: str) -> pl.Expr:
    return time.dt.convert_time_zone(zone).dt.replace_time_zone(None)


def _as_written(values: pl.Series, unit: str, name: str) -> pl.Series:
    """Undoes `convert`, which is a straight line except that it leaves sentinels alone."""
    low, high = convert(pl.Series([0.0, 1e7]), unit, name)
    written = ((values - low) * (1e7 / (high - low))).round(6)
    return values.zip_with((convert(values, unit, name) == values).fill_null(False), written)
