"""Guesses what unknown columns are, from names, units and values. The user gets the last word."""

import re
import unicodedata
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from statistics import mean, median

from turbine_dag.errors import InputError
from turbine_dag.reading.columns import filled, is_date, mostly
from turbine_dag.reading.naming import stem_of
from turbine_dag.reading.table import Table
from turbine_dag.reading.turbines import TURBINE_WORDS
from turbine_dag.reading.units import factor, is_convertible, split_unit, unit_named
from turbine_dag.reading.vocabulary import key, vocabulary
from turbine_dag.signals import registry, signal

# Words that a header may leave out of a signal's name.
_IMPLIED = {
    "relative_humidity_pct": "relative",
    "generator_stator1_temp_c": "generator",
    "generator_stator2_temp_c": "generator",
    "generator_stator3_temp_c": "generator",
}
_ONLY_ONE_IN = {"m/s": "wind_speed_ms", "kW": "power_kw", "Hz": "grid_frequency_hz"}
_WORD = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+|10min|[0-9]+|[^\W0-9A-Za-z_]+")


@dataclass(frozen=True)
class Guess:
    name: str
    reason: str


@dataclass(frozen=True)
class Unknown:
    label: str
    unit_cell: str
    cells: Sequence[str]


def guess_signals(
    unknown: Sequence[Unknown], taken: Collection[str], is_weather: bool
) -> dict[str, Guess]:
    """A signal for each label that reads like its name, where unit and values do not object."""
    offers = []
    for place, column in enumerate(unknown):
        stem, written = split_unit(column.label)
        written = None if written and written.lower() == "min" else written
        unit = unit_named(written or column.unit_cell)
        if not unit and re.search(r"[(\[][^()\[\]]*/", column.label):
            continue  # It has a unit, which is none of ours.
        known, strange = _concepts(stem if written else column.label)
        if unit and is_convertible(unit, "°C"):
            known.add("temp")
        if known == {"temp"} and is_weather:
            known.add("ambient")
        name, reason = _signal_with(frozenset(known)), "name"
        if name is None and unit and known <= {"wind"} | {"speed"}:
            name = next((n for u, n in _ONLY_ONE_IN.items() if is_convertible(unit, u)), None)
            reason = "unit"
        if name and name not in taken and _is_plausible(name, unit, column.cells):
            offers.append((reason != "name", strange, place, name, reason))
    rivals = Counter(name for *_, name, _ in offers)
    guesses: dict[str, Guess] = {}
    for *_, place, name, reason in sorted(offers):
        is_free = all(guess.name != name for guess in guesses.values())
        if is_free and (reason == "name" or rivals[name] == 1):
            guesses[unknown[place].label] = Guess(name, f"from its {reason}")
    return guesses


def _concepts(label: str) -> tuple[set[str], int]:
    """The words of our signal names that `label` holds, and how many other words it has."""
    text = "".join(c for c in unicodedata.normalize("NFKD", label) if not unicodedata.combining(c))
    known: set[str] = set()
    strange = 0
    for word in _WORD.findall(re.sub(r"\d+ ?m\b", " ", text.replace("ß", "ss").replace("_", " "))):
        parts = _split_compound(key(word))
        strange += parts is None
        known.update(concept for part in parts or () for concept in _synonyms()[part].split())
    return known, strange


def _split_compound(word: str, is_whole: bool = True) -> list[str] | None:
    """Such as "getriebeoltemperatur" or "齿轮箱油温度" in its known parts."""
    if word in _synonyms() and (is_whole or len(word.encode()) > 1):
        return [word]
    for cut in range(min(len(word), 16), 0, -1) if len(word) <= 40 else ():
        head = word[:cut]
        if len(head.encode()) > 1 and head in _synonyms():
            rest = _split_compound(word[cut:], is_whole=False)
            return None if rest is None else [head, *rest]
    return None


@cache
def _synonyms() -> dict[str, str]:
    own = {word: word for name in registry() for word in re.findall(r"[a-z]+|\d", stem_of(name))}
    others: Mapping[str, list[str]] = vocabulary()["synonyms"]
    return (
        own
        | {key(word): concept for concept, words in others.items() for word in words}
        | {"1": ""}
    )


@cache
def _signal_with(concepts: frozenset[str]) -> str | None:
    for name in registry():
        own = _concepts(stem_of(name))[0]
        if concepts in (own, own - {_IMPLIED.get(name)}):
            return name
    return None


def _is_plausible(name: str, unit: str | None, cells: Sequence[str]) -> bool:
    entry = signal(name)
    if unit and not is_convertible(unit, entry.unit):
        return False
    values = []
    for cell in filled(cells):
        with suppress(ValueError):
            values.append(float(cell.replace(",", ".")))
    if not values:
        return not any(map(str.isalpha, "".join(filled(cells)[:5])))
    if entry.range is None or entry.unit in ("°C", "kW", "hPa"):  # These show their own unit later.
        return True
    middle = median(values) * (factor(unit, entry.unit) if unit else 1)
    return entry.range[0] <= middle <= entry.range[1]


def guess_roles(table: Table) -> dict[str, Guess]:
    """Columns for the roles that a table lacks."""
    kind, roles = table.source.kind, table.columns.roles
    free = {
        table.names[place]: cells
        for place in table.columns.others
        if table.names[place] and (cells := filled(table.sheet.sample[place]))
    }
    guesses: dict[str, Guess] = {}

    def offer(role: str, candidates: Sequence[str], reason: str) -> None:
        if candidates and role not in roles:
            guesses[candidates[0]] = Guess(role, reason)
            del free[candidates[0]]

    if kind != "weather":
        offer("turbine", _turbine_columns(table, free), "from its name and values")
    if kind in ("scada", "weather"):
        return guesses
    dates = [name for name, cells in free.items() if mostly(is_date, cells)]
    if kind == "events" and not roles.keys() & {"duration", "edge"}:
        ends = [name for name in dates if not re.search("ack|quitt", key(name))]
        offer("end_time", ends, "from its values")
    if kind == "events":
        is_code = re.compile("code|cod|err|fehler|alarm|fault|event|status|码|碼").search
        codes = [n for n, cells in free.items() if is_code(key(n)) and mostly(str.isdigit, cells)]
        offer("code", codes, "from its name and values")
    prose = [n for n, cells in free.items() if n not in dates and mostly(_is_wordy, cells)]
    prose.sort(key=lambda name: -mean(map(len, free[name])))
    offer("message" if kind == "events" else "remark", prose, "as the longest text")
    return guesses


def _is_wordy(cell: str) -> bool:
    return 2 * sum(map(str.isalpha, cell)) > len(cell)


def _turbine_columns(table: Table, free: Mapping[str, Sequence[str]]) -> list[str]:
    if "turbine" in table.columns.roles or table.source.turbine or table.source.turbine_pattern:
        return []

    def is_name(cell: str) -> bool:
        return len(cell) < 30 and cell[0].isalpha() and cell[-1].isdigit() and not is_date(cell)

    words = [word for word in TURBINE_WORDS if len(word) > 4]
    named = [name for name, cells in free.items() if all(map(is_name, cells))]
    named += [
        name
        for name, cells in free.items()
        if re.search(f"(?:{'|'.join(words)})n?(?:id|no|nr|num|nummer|code|ref)$", key(name))
        and all("." not in cell for cell in cells)
    ]
    try:
        table.sole_turbine()
    except InputError:
        return named
    # The path names a turbine, so only a column that tells rows apart is likelier.
    return [name for name in named if len(set(free[name])) > 1 and table.source.kind == "scada"]
