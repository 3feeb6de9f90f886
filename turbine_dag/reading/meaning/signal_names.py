"""Gives a column or tag our name for it, and finds the unit that it is in."""

import difflib
import re
import unicodedata
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, lru_cache, partial
from typing import Self

from turbine_dag.errors import InputError
from turbine_dag.reading.lexicon.units import TEMPERATURES, is_convertible, split_unit, unit_named
from turbine_dag.reading.lexicon.vendor_layouts import GENERIC, Layout, best_layout
from turbine_dag.reading.lexicon.vocabulary import ROLES, SAME_ROLE, key, role_headers
from turbine_dag.reading.meaning.log_headers import log_header
from turbine_dag.reading.notes import Notes, quoted
from turbine_dag.reading.settings import Kind, Source
from turbine_dag.signals import COMPONENTS, own_temperature, registry, signal

IGNORE = "ignore"
_RESERVED = (
    "turbine", "time", "month", "date", "rows", "valid_rows", "is_complete", "incomplete_signals",
)  # fmt: skip
_BY_PARTS = 3  # The level after the map, the layout and the common names.
_EVERY_ROLE = {role for roles in ROLES.values() for role in roles}
_BRACKETS = re.compile(r"\s*[(\[][^()\[\]]*[)\]]\s*$")
# Bare after a name these are as often a minimum, a phase or a blade as a unit.
_UNLIKELY_SUFFIXES = ("min", "a", "d", "in", "m", "o", "var")


@dataclass(frozen=True)
class Meaning:
    name: str
    """A role, a signal or `IGNORE`."""
    unit: str | None
    rank: tuple[int, int]
    """Of two columns with one name, the lower rank gets it."""

    @property
    def is_mapped(self) -> bool:
        return self.rank[0] == 0

    @property
    def is_listed(self) -> bool:
        """Whether the header is known as a whole, and not only by its parts."""
        return self.rank[0] < _BY_PARTS


class Namer:
    """Looks a header up in the source's map, the layout, and our own and common names, in turn."""

    def __init__(self, source: Source, layout: Layout) -> None:
        self.kind = source.kind
        self.layout = layout
        self._map = full_map(source)
        self._units = {key(column): unit for column, unit in source.units.items()}
        mapped = {key(column) or column: name for column, name in self._map.items()}
        self._tables = (mapped, layout.names, _common_names(source.kind))

    @classmethod
    def for_headers(cls, headers: Sequence[str], source: Source, layouts: Sequence[Layout]) -> Self:
        """With the declared layout, or else the one that fits `headers` best."""
        if source.layout:
            return cls(source, layouts[0])
        return cls(source, best_layout(layouts, headers, partial(is_common_name, source.kind)))

    def meaning(self, header: str, unit_cell: str = "") -> Meaning | None:
        """What `header` stands for, if that is known. `unit_cell` is from a row of units."""
        for level, position, name, written in self._matches(header):
            name = SAME_ROLE[self.kind].get(name, name)
            if not applies_to(name, self.kind):
                continue
            unit = self._unit(header, name, unit_cell if unit_named(unit_cell) else written)
            wanted = unit_of(name)
            if unit and wanted and not is_convertible(unit, wanted):
                if level == 0 and self._declared(header, name):
                    raise InputError(f"{quoted(header)} cannot be in {unit}. Correct `units`.")
                if level > 0:
                    continue  # "Power (%)" is not power in kW, whatever its name.
                unit = None
            return Meaning(name, unit if wanted else None, (level, position))
        return None

    def _matches(self, header: str) -> Iterator[tuple[int, int, str, str | None]]:
        stem, written = split_unit(header)
        if header in self._map:
            yield 0, 0, self._map[header], written
        whole = key(header) or header
        bare = key(_BRACKETS.sub("", header))
        is_set_off = bare != whole or key(stem) == whole  # As in "Power (W)" and "Power %".
        is_unit = written and (is_set_off or written.lower() not in _UNLIKELY_SUFFIXES)
        for level, table in enumerate(self._tables):
            if name := table.get(whole):
                # Our own names end in their unit. An alias such as WTUR_W only seems to.
                is_ours = whole == key(name)
                own = unit_of(name) if is_ours and name != "duration" else None
                fits = level < 2 and is_convertible(unit_named(written or "") or "", unit_of(name))
                position = _position(table, whole) + (not is_ours)
                yield level, position, name, written if fits or is_set_off else own
            if is_unit and key(stem) in table:
                yield level, _position(table, key(stem)) + 1, table[key(stem)], written
            for form in (bare, key(stem)):  # "Time (UTC)" is a time and "Duration_min" a duration.
                if table.get(form) in _EVERY_ROLE:
                    yield level, _position(table, form) + 1, table[form], written
        if self.kind in ("events", "failures") and (parts := log_header(bare) or log_header(stem)):
            is_remark = self.kind == "failures" and parts.role == "message"
            yield _BY_PARTS, parts.rank, "remark" if is_remark else parts.role, written

    def _declared(self, header: str, name: str) -> str | None:
        return self._units.get(key(header)) or self._units.get(key(name))

    def _unit(self, header: str, name: str, written: str | None) -> str | None:
        declared = self._declared(header, name)
        stated = unit_named(written) if written else None
        if unit_of(name) == "h" and key(written or "") == "ms":  # Elsewhere it is m/s.
            stated = "msec"
        if not declared and not stated:
            declared = self.layout.units_by_key.get(key(header))
            if unit_of(name) == "°C":
                declared = declared or self._units.get(TEMPERATURES)
        if declared and not unit_named(declared):
            raise InputError(
                f"{quoted(declared)} is no unit that can be converted. "
                "In `units`, use one such as W, MW, K, °F, km/h, Pa, s or min."
            )
        unit = unit_named(declared) if declared else stated
        return "°C" if unit == "°" and unit_of(name) == "°C" else unit


@lru_cache(maxsize=65_536)
def is_common_name(kind: Kind, header: str) -> bool:
    """Whether `header` is understood with no layout or map."""
    return Namer(Source(kind=kind, path=""), GENERIC).meaning(header) is not None


def _position(table: Mapping[str, str], form: str) -> int:
    """Headers for a role are listed likeliest first."""
    return list(table).index(form) if table[form] in _EVERY_ROLE else 0


def applies_to(name: str, kind: Kind) -> bool:
    """Whether `kind` has such a column: one `--map` serves files of all kinds."""
    if name in (*ROLES[kind], *SAME_ROLE[kind], IGNORE):
        return True
    return kind in ("scada", "weather") and name not in _EVERY_ROLE


def unit_of(name: str) -> str:
    """The unit in which a signal or role is kept, or nothing."""
    if name in ("duration", "downtime_hours"):
        return "h"
    return signal(name).unit


def full_map(source: Source) -> dict[str, str]:
    """The source's `map`, with a name for each temperature that `components` lists."""
    own = {}
    for column, component in source.components.items():
        if component not in COMPONENTS:
            raise InputError(
                f"{quoted(component)} is no component. In `components`, give {quoted(column)} "
                f"one of {', '.join(COMPONENTS)}."
            )
        if column in source.map:
            raise InputError(f"{quoted(column)} is in both `map` and `components`. Remove one.")
        stem, written = split_unit(column)
        # A bare C stays, as it may follow A and B.
        is_unit = written and not column[-1].isalpha()
        own[column] = own_temperature(component, _lower_words(stem if is_unit else column))
    return source.map | own


def check_map(mapping: Mapping[str, str], kind: Kind, notes: Notes) -> None:
    """Refuses or remarks on names in a map that are probably slips."""
    for column, name in mapping.items():
        if name in _EVERY_ROLE or name in registry() or name in (IGNORE, *SAME_ROLE[kind]):
            continue
        is_series = kind in ("scada", "weather")
        choices = [*ROLES[kind], *(registry() if is_series else ())]
        close = difflib.get_close_matches(name.lower(), choices, n=1)
        hint = f" Did you mean {close[0]}?" if close else ""
        if not is_series or name != safe_name(name, ()):
            raise InputError(
                f"the map calls {quoted(column)} {quoted(name)}, which is no name for a column "
                f"of {kind}.{hint or ' Use one of ' + ', '.join(ROLES[kind]) + ' or ignore.'}"
            )
        notes.assume(f"{name} is not in the signal registry, so analyses pass it over.{hint}")


def safe_name(header: str, taken: Collection[str]) -> str:
    """A name for an unknown column that is harmless in SQL and paths, and means nothing else."""
    base = name = _lower_words(header)
    number = 1
    while name in taken or name in _RESERVED or name in registry():
        number += 1
        name = f"{base}_{number}"
    return name


@lru_cache(maxsize=65_536)
def _lower_words(header: str) -> str:
    text = unicodedata.normalize("NFKC", header).casefold().replace("%", " pct ")
    kept = "".join(c if unicodedata.category(c)[0] in "LNM" else " " for c in text)
    return "_".join(kept[:100].split()) or "column"


@cache
def _common_names(kind: Kind) -> dict[str, str]:
    names = dict(role_headers(kind))
    if kind in ("scada", "weather"):
        names |= {key(name): name for name in registry()}
        for name, entry in registry().items():
            if kind == "scada" or entry.is_weather:  # A met mast's "Power" is its logger's.
                for form in (stem_of(name), entry.label, *entry.aliases):
                    names.setdefault(key(form), name)
    return names


def stem_of(name: str) -> str:
    """A signal's name without its unit."""
    return name.rpartition("_")[0] if signal(name).unit else name
