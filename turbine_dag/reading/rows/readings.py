"""Reads SCADA and weather, whether signals stand in columns, by turbine, or as tags and values."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence

import polars as pl

from turbine_dag.errors import InputError
from turbine_dag.reading.cells.sheet import WrongTableError
from turbine_dag.reading.lexicon.units import convert
from turbine_dag.reading.lexicon.vendor_layouts import stamps_of
from turbine_dag.reading.lexicon.vocabulary import key, role_headers
from turbine_dag.reading.meaning.column_roles import filled, mostly
from turbine_dag.reading.meaning.numbers import NumberReader, unit_in_cells, unread
from turbine_dag.reading.meaning.signal_names import unit_of
from turbine_dag.reading.meaning.zones import in_utc
from turbine_dag.reading.notes import listed, quoted
from turbine_dag.reading.rows.remedies import turbine_columns
from turbine_dag.reading.rows.shown_units import in_our_units
from turbine_dag.reading.rows.ten_minutes import on_grid, whole_days
from turbine_dag.reading.rows.times_and_turbines import Table
from turbine_dag.reading.rows.wide_and_long import Channel, Channels
from turbine_dag.reading.settings import Stamps

_ROW_NUMBERS = re.compile(r"|unnamed0|indexlevel0|index|row|rownumber")
_SHORT_BRACKET = re.compile(r"[(\[]([^\s\d][^()\[\]]{0,5})[)\]]$")
_NUMERIC = re.compile(r"[-+−(]?[\d.,\s']*\d")


class SeriesReader:
    def __init__(self, table: Table) -> None:
        self._table = table
        self._notes = table.notes
        self._channels = Channels(table)
        self.channels: dict[int, Channel] = {}
        """By column, unless the file is long."""
        self.is_long = "tag" in table.columns.roles
        if not self.is_long:
            self._plan_columns()

    def _plan_columns(self) -> None:
        table = self._table
        places = [
            p for p in table.columns.others if p or not _ROW_NUMBERS.fullmatch(key(table.names[p]))
        ]
        if len(places) < len(table.columns.others):
            self._notes.assume("the first column only numbers the rows and is left out")
        places = [p for p in places if table.names[p] or any(table.sheet.sample[p])]
        units = [table.columns.units[p] or self._unit_by_size(p) for p in places]
        found = self.name([table.names[p] for p in places], units)
        self.channels = {p: channel for p, channel in zip(places, found, strict=True) if channel}

    def _unit_by_size(self, place: int) -> str:
        """A "Humidity" of 0.004 is specific humidity, and not a fraction of saturation."""
        if key(self._table.names[place]) != "humidity":
            return ""
        cells = filled(self._table.sheet.sample[place])
        return "kg/kg" if mostly(re.compile(r"0[.,]0[0-4]\d*$").match, cells) else ""

    def name(self, headers: Sequence[str], units: Sequence[str]) -> list[Channel | None]:
        found = self._channels.of(headers, units)
        nobodys = [h for h, channel in zip(headers, found, strict=True) if not channel]
        if nobodys and self._channels.is_wide:
            self._notes.assume(f"signals that belong to no turbine are left out: {listed(nobodys)}")
        for channel in filter(None, found):
            self._table.findings.signals.setdefault(channel.name, (channel.label, channel.unit))
            if channel.unit or not unit_of(channel.name):
                continue
            self._table.findings.without_unit[channel.label] = channel.name
            if unit := _SHORT_BRACKET.search(channel.label):
                self._notes.assume(
                    f"{quoted(unit[1])} is no known unit of {channel.name}, so "
                    f"{quoted(channel.label)} is not converted; `units` can say what it is in"
                )
        return found

    def batches(self) -> Iterator[pl.DataFrame]:
        """Checks at once that the table is of this kind, and reads it as the result is used."""
        table = self._table
        table.require_time()
        if not self.is_long:
            self._require_signals()
        else:
            self.sample_channels()  # Shows whether the tags name the turbines.
        rows = self._tagged_rows() if self.is_long else self._column_rows()
        at_end = self._stamps() == "end"
        batches: Iterator[pl.DataFrame] = (
            batch.select(
                pl.col("^turbine$"),
                pl.col("_time").alias("time"),
                pl.exclude("turbine", "_time", "_clock", "_offset"),
            )
            for batch in in_utc(rows, table.zone("time"), True, self._notes)
            if batch.height
        )
        if self.is_long:
            batches = map(_pivot, whole_days(batches, at_end))
        batches = in_our_units(batches, table.findings)
        if table.source.kind == "scada":
            return on_grid(batches, at_end, table.findings)
        return _from_interval_ends(batches) if at_end else batches

    def _stamps(self) -> Stamps:
        table = self._table
        in_header = table.findings.stamps_in_header = table.stamps_in_header()
        stamps = table.findings.stamps = stamps_of(table.source, in_header, self._channels.layout)
        if stamps == "end" and not table.source.stated_stamps:
            self._notes.assume(
                "times are taken as the ends of their intervals, as "
                f"{'the file' if in_header else 'the layout'} says; `stamps` overrules that"
            )
        elif in_header not in (None, stamps):
            self._notes.assume(
                f"the file says that times mark the {in_header} of each interval, but `stamps` "
                f"says {stamps} and is followed"
            )
        return stamps

    def _require_signals(self) -> None:
        table = self._table
        if any(channel.is_known for channel in self.channels.values()):
            return
        is_log = any(role_headers("events").get(key(n)) in ("code", "message") for n in table.names)
        if is_log or not any(mostly(_NUMERIC.match, table.sheet.sample[p]) for p in self.channels):
            raise WrongTableError(
                f"none of its columns ({listed(table.names)}) is a signal, so it does not look "
                f"like {table.source.kind} data. Check its kind, or name a signal with `map`."
            )
        self._notes.assume("no column is a known signal; `map` names them")

    def _sole_turbine(self) -> str | None:
        table = self._table
        is_named = "turbine" in table.columns.roles or self._channels.is_wide
        return None if is_named or table.source.kind == "weather" else table.sole_turbine()

    def _column_rows(self) -> Iterator[pl.DataFrame]:
        table, sample = self._table, self._table.sheet.sample
        self._check_times_differ()
        numbers = table.number_reader(self.channels)
        numeric = {
            place
            for place in self.channels
            if numbers.is_plain and all(cell[-1].isdigit() for cell in filled(sample[place][:10]))
        }
        suffixes = {place: unit_in_cells(sample[place]) for place in self.channels}
        for rows in table.rows(numeric, self._sole_turbine()):
            cells = {
                p: _less(rows[str(p)], suffixes[p]).rename(table.names[p]) for p in self.channels
            }
            signals: dict[str | None, dict[str, pl.Series]] = defaultdict(dict)
            for place, values in self._numbers(cells, numbers).items():
                channel = self.channels[place]
                values = self._converted(values, channel)
                earlier = signals[channel.turbine].get(channel.name)
                signals[channel.turbine][channel.name] = (
                    values if earlier is None else earlier.fill_null(values)
                )
            keys = {name: rows[name] for name in ("turbine", "_clock", "_offset") if name in rows}
            frames = [
                pl.DataFrame(keys | columns).with_columns(
                    [pl.lit(turbine).alias("turbine")] if turbine else []
                )
                for turbine, columns in signals.items()
            ]
            if frames:
                yield pl.concat(frames, how="diagonal") if len(frames) > 1 else frames[0]

    def _numbers(self, cells: dict[int, pl.Series], reader: NumberReader) -> dict[int, pl.Series]:
        """The columns as numbers, without unknown ones that are text."""
        numbers = reader.read(cells)
        if reader.shown and not self._table.sheet.writes_points:
            self._table.findings.decimals.add(reader.shown)
        for place, column in cells.items():
            text = unread(column, numbers[place])
            if len(text) and not numbers[place].count() and not self.channels[place].is_known:
                self._notes.assume(f"column {quoted(column.name)} holds text and is left out")
                del numbers[place]
            elif len(text):
                what = f"cells of text in column {quoted(column.name)}, left empty"
                self._notes.count(what, len(text), text[0])
        return numbers

    def _converted(self, values: pl.Series, channel: Channel) -> pl.Series:
        wanted = unit_of(channel.name)
        if not channel.unit or channel.unit == wanted:
            return values
        self._notes.assume(f"{quoted(channel.label)} is converted from {channel.unit} to {wanted}")
        return convert(values, channel.unit, channel.name)

    def _check_times_differ(self) -> None:
        """Refuses a table whose rows are told apart by a column that was not understood."""
        table = self._table
        times, dates = table.columns.of_time("time")
        places = [
            *times,
            *dates,
            *(p for r in ("turbine", "time_parts") for p in table.columns.roles.get(r, [])),
        ]
        keys = set(zip(*(table.sheet.sample[place] for place in places), strict=True))
        if 1.8 * len(keys) > len(table.sheet.sample[0]):
            return
        rows = {row for row in zip(*table.sheet.sample, strict=True) if row[times[0]][:1].isdigit()}
        if len(rows) >= max(6 if "turbine" in table.columns.roles else 4, 1.8 * len(keys)):
            candidates = (
                []
                if "turbine" in table.columns.roles
                else turbine_columns(table.sheet, table.columns)
            )
            example = f", as in --map {quoted(candidates[0] + '=turbine')}" if candidates else ""
            raise InputError(
                f"its rows repeat the same times in column {quoted(table.names[times[0]])} with "
                "other values. If another column holds the turbine, the time of day, or a tag "
                f"and its value, name it with `map`{example}."
            )

    def _tagged_rows(self) -> Iterator[pl.DataFrame]:
        table = self._table
        place = table.columns.roles["value"][0]
        numbers = table.number_reader([place])
        if table.columns.others:
            others = [table.names[other] for other in table.columns.others]
            self._notes.assume(f"columns left out: {listed(others)}")
        for rows in table.rows((), self._sole_turbine()):
            cells = rows[str(place)].rename(table.names[place])
            values = numbers.read({place: cells})[place]
            text = unread(cells, values)
            self._notes.count("values that are text, left empty", len(text), text.first())
            rows = rows.select(pl.col("^(turbine|_clock|_offset)$")).with_columns(
                table.text(rows, "tag"), table.text(rows, "unit").fill_null(""), _value=values
            )
            self._notes.count("rows with no tag, dropped", rows["tag"].null_count())
            groups = rows.drop_nulls("tag").partition_by(
                "tag", "unit", as_dict=True, include_key=False
            )
            found = self.name([str(tag) for tag, _ in groups], [str(unit) for _, unit in groups])
            parts = [
                part.with_columns(
                    *([pl.lit(channel.turbine).alias("turbine")] if channel.turbine else []),
                    _tag=pl.lit(channel.name),
                    _value=self._converted(part["_value"], channel),
                )
                for part, channel in zip(groups.values(), found, strict=True)
                if channel
            ]
            if parts:
                yield pl.concat(parts, how="diagonal")

    def sample_channels(self) -> list[tuple[Channel, str, Sequence[str]]]:
        """Each channel in the table's first rows, with its unit cell and its values."""
        sample, columns = self._table.sheet.sample, self._table.columns
        if not self.is_long:
            return [(c, columns.units[place], sample[place]) for place, c in self.channels.items()]
        tags, values = (sample[columns.roles[role][0]] for role in ("tag", "value"))
        units = sample[columns.roles["unit"][0]] if "unit" in columns.roles else [""] * len(tags)
        cells = defaultdict(list)
        for tag, unit, value in zip(tags, units, values, strict=True):
            cells[tag, unit].append(value)
        found = self._channels.of([tag for tag, _ in cells], [unit for _, unit in cells])
        return [
            (c, unit, cells[tag, unit]) for c, (tag, unit) in zip(found, cells, strict=True) if c
        ]


def _less(cells: pl.Series, suffix: str) -> pl.Series:
    return cells.str.strip_chars().str.strip_suffix(suffix) if suffix else cells


def _pivot(rows: pl.DataFrame) -> pl.DataFrame:
    """A column for each tag. A repeated value makes a repeated row, as in any other file."""
    keys = [name for name in ("turbine", "time") if name in rows.columns]
    rows = rows.with_columns(_repeat=pl.int_range(pl.len()).over(*keys, "_tag"))
    return rows.pivot("_tag", index=[*keys, "_repeat"], values="_value").drop("_repeat")


def _from_interval_ends(batches: Iterable[pl.DataFrame]) -> Iterator[pl.DataFrame]:
    step = None
    for batch in batches:
        gaps = batch["time"].to_physical().unique().sort().diff().drop_nulls()
        # The shortest gap that is too common to be a stray.
        step = step or gaps.quantile(0.2, "lower")
        if step is None:
            raise InputError(
                "its times mark the ends of intervals, but it has too few rows to show how long "
                "those are. Export more rows, or set `stamps` to start to keep the times."
            )
        yield batch.with_columns(pl.col("time") - pl.duration(microseconds=int(step)))
