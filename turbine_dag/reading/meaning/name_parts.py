"""Reads a signal's name by its parts: component, quantity, position, statistic and height."""

import difflib
import re
import tomllib
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache, lru_cache
from importlib.resources import files
from typing import Any

from turbine_dag.reading.lexicon.units import is_convertible, split_unit, unit_named
from turbine_dag.reading.lexicon.vocabulary import key, split_into, words_of
from turbine_dag.signals import signal

# As in Spd80mN and Anem_80.00m_NW: a height, and perhaps the way that the boom points.
_HEIGHT = re.compile(r"(\d+(?:\.\d+)?)[ _]?[mM](?![a-z]|IN)(?:[ _]?[NSEW]{1,3}(?![A-CF-Za-z]|D))?")
# A logger's channel, an averaging period, and the number that Vestas gives each column.
_NOISE = re.compile(r"(?<![A-Za-z])(?:Ch|CH|CS)\d+|\d+[ _]?(?i:min)(?:ute)?s?| \(\d+\)$")
_QUANTITY_OF = {
    "°C": "temp", "m/s": "wind speed", "kW": "power", "kvar": "reactive", "kWh": "energy",
    "hPa": "pressure", "Hz": "frequency", "rpm": "speed", "V": "voltage", "A": "current",
    "°": "angle",
}  # fmt: skip
_QUANTITIES = {*" ".join(_QUANTITY_OF.values()).split(), "p", "direction", "vane"} - {"wind"}
_LONGEST_PHRASE = 4
_LONGEST_TAG = 4


@dataclass(frozen=True)
class NameParts:
    parts: frozenset[str]
    numbers: tuple[int, ...]
    """Positions, such as 2 for B or the non-drive end, and any other numbers."""
    height: float
    strange: tuple[str, ...]
    """The words that mean nothing here, less a short tag at the start, such as "wtc"."""
    has_tag: bool
    unit: str | None
    has_words: bool
    """Whether any part comes from its words, and not only from its unit."""


@dataclass(frozen=True)
class Family:
    """Signals that differ only in position, with the forms of their names."""

    names: tuple[str, ...]
    forms: tuple[str, ...]
    weather_forms: tuple[str, ...]

    def spare_parts(self, parts: frozenset[str], is_weather: bool) -> int | None:
        """How many of `parts` the closest form could do without; None if no form fits."""
        counts = []
        for form in (*self.forms, *(self.weather_forms if is_weather else ())):
            needed = {part for part in form.split() if part[0] != "?"}
            if needed <= parts <= set(form.replace("?", "").split()):
                counts.append(len(parts - needed))
        return min(counts, default=None)


@cache
def families(is_weather: bool) -> list[Family]:
    """The signals that SCADA, or a weather record, can hold."""
    every = [
        Family(
            tuple(entry["names"].split()), tuple(entry["forms"]), tuple(entry.get("weather", ()))
        )
        for entry in _file()["signals"]
    ]
    return [family for family in every if not is_weather or signal(family.names[0]).is_weather]


def name_parts(label: str, unit_cell: str = "", others: Collection[str] = ()) -> NameParts:
    """`others`, the labels beside it, show whether a last C is Celsius or follows A and B."""
    stem, written = split_unit(label)
    is_bare = bool(written) and label.rstrip()[-1] not in ")]}"
    if is_bare and (
        str(written).lower() in ("min", "m", "d", "in", "s") or is_lettered(label, others)
    ):
        stem, written = label, None
    found = _parts_of(stem if written else label, unit_named(written or unit_cell))
    if (written or unit_cell).lower().endswith("rh") and not found.parts:
        return replace(found, parts=frozenset({"humidity"}))
    is_letter = is_bare and written and written.lower() in ("a", "v", "w")
    if is_letter and found.parts.isdisjoint(_quantity(found.unit)):  # As in "Bearing temp A".
        return _parts_of(label, unit_named(unit_cell))
    return found


def is_lettered(label: str, others: Collection[str]) -> bool:
    """Whether `label` is the third of A, B and C, or follows U."""
    before = {"C": "B", "c": "b", "V": "U", "v": "u", "W": "V", "w": "v"}.get(label[-1:])
    return before is not None and label[:-1] + before in others


def reads_as(label: str, name: str) -> bool:
    """Whether a SCADA label is, by its parts alone, the signal `name`."""
    parts = name_parts(label).parts
    family = next(family for family in families(False) if name in family.names)
    return family.spare_parts(parts, False) is not None


@lru_cache(maxsize=16_384)
def _parts_of(text: str, unit: str | None) -> NameParts:
    text = _NOISE.sub(" ", text[:300])
    height = _HEIGHT.search(text)
    parts: list[str] = []
    strange: list[str] = []
    has_tag = False
    for word, meaning in _meanings(words_of(_HEIGHT.sub(" ", text))):
        if meaning is None:
            strange.append(word)
        else:
            if (
                not parts
                and meaning
                and len(strange) == 1
                and len(strange[0].encode()) <= _LONGEST_TAG
            ):
                strange, has_tag = [], True
            parts += meaning.split()
    named = {part for part in parts if not part.isdecimal()}
    has_words = bool(named)
    if named.isdisjoint(_QUANTITIES):
        named |= _quantity(unit)
    # An end stands for a generator's bearing, but in Spanish and French "de" only means "of".
    if named != {"generator", "end", "temp"} or " de " in text:
        named.discard("end")
    numbers = tuple(int(part[:9]) for part in parts if part.isdecimal())
    return NameParts(
        frozenset(named),
        numbers,
        float(height[1]) if height else 0,
        (*strange,),
        has_tag,
        unit,
        has_words,
    )


def _quantity(unit: str | None) -> set[str]:
    return {
        part
        for family, parts in _QUANTITY_OF.items()
        if unit and is_convertible(unit, family)
        for part in parts.split()
    }


def _meanings(words: Sequence[str]) -> Iterator[tuple[str, str | None]]:
    """Each word, or phrase such as "non drive end", with its parts."""
    keys, at = [key(word) for word in words], 0
    while at < len(keys):
        ends = range(min(len(keys), at + _LONGEST_PHRASE), at + 1, -1)
        end = next((end for end in ends if "".join(keys[at:end]) in _lexicon()), at + 1)
        phrase = "".join(keys[at:end])
        yield phrase, _meaning(phrase)
        at = end


@lru_cache(maxsize=16_384)
def _meaning(word: str) -> str | None:
    """The parts of a word that is known, compound, cut short or misspelt."""
    lexicon = _lexicon()
    if word in lexicon or word.isdecimal():
        return lexicon.get(word, word)
    for cut in range(len(word), -1, -1) if len(word) <= 40 else ():
        head = split_into(word[:cut], _long_words())
        tail = _nearly(word[cut:]) if head is not None and word[cut:] else ""
        if head is not None and tail is not None:
            return " ".join([*(lexicon[known] for known in head), tail])
    return None


def _nearly(word: str) -> str | None:
    if len(word) < 4 or not word.isascii():
        return None
    alike = [known for known in _long_words() if known[0] == word[0]]
    close = [known for known in alike if known.startswith(word)]
    if not close and len(word) > 5:
        close = difflib.get_close_matches(word, alike, n=1, cutoff=0.83)
    meanings = {_lexicon()[known] for known in close}
    return min(meanings, key=len) if len({m.partition(" ")[0] for m in meanings}) == 1 else None


@cache
def _file() -> dict[str, Any]:
    return tomllib.loads(files(__package__).joinpath("signal_words.toml").read_text("utf-8"))


@cache
def _lexicon() -> dict[str, str]:
    forms = " ".join(form for f in families(False) for form in (*f.forms, *f.weather_forms))
    own = {part: part for part in re.findall("[a-z]+", forms) if part not in ("end", "middle")}
    return own | {key(word): parts for parts, words in _file()["words"].items() for word in words}


@cache
def _long_words() -> frozenset[str]:
    """Shorter ones turn up inside other words by chance."""
    return frozenset(word for word in _lexicon() if len(word.encode()) > 2)
