"""Guesses which signals unknown columns are: from their names' parts, checked by their values."""

import re
from collections import Counter
from collections.abc import Collection, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import pairwise
from statistics import median
from typing import NamedTuple

from turbine_dag.reading.lexicon.units import SENTINELS, in_unit, is_convertible
from turbine_dag.reading.meaning.column_roles import filled
from turbine_dag.reading.meaning.name_parts import NameParts, families, name_parts
from turbine_dag.reading.proposals.role_guesses import Guess
from turbine_dag.signals import signal

_KNOWN_BY_UNIT = ("wind_speed_ms", "power_kw", "grid_frequency_hz")
# Units that a column may be in without saying so. Its values show them when it is read.
_UNSTATED = {"°C": ("K", "°F"), "kW": ("W",), "hPa": ("Pa", "kPa")}
_WIND_COMPONENT = re.compile(r"(?<![A-Za-z])[uvUV](?![A-Za-z])")
_HIGHEST_SPECIFIC_HUMIDITY = 0.05
_WARM_DAY_C = 30
_GEARBOX_BEARINGS = "gearbox_bearing_temp_c"


@dataclass(frozen=True)
class Unknown:
    label: str
    unit_cell: str
    cells: Sequence[str]


class _Rank(NamedTuple):
    """Of several columns for one signal, the lowest is served first."""

    is_by_unit: bool
    is_dead: bool
    depth: float
    has_tag: bool
    is_implied: bool
    spare_parts: int
    is_oddly_numbered: bool
    """Numbered though there is one such signal, or not though there are several."""
    position: int


@dataclass(frozen=True)
class _Offer:
    rank: _Rank
    label: str
    names: tuple[str, ...]
    """The signal that it is, then any that it may have if that one is taken."""


def guess_signals(
    unknown: Sequence[Unknown], taken: Collection[str], is_weather: bool
) -> dict[str, Guess]:
    """A signal for each label that reads like its name, where unit and values do not object."""
    labels = {column.label for column in unknown}
    names = [name_parts(column.label, column.unit_cell, labels) for column in unknown]
    # A word that most labels share names the site or the logger.
    uses = Counter(word for name in names for word in set(name.strange))
    shared = {word for word, count in uses.items() if count > max(2, len(names) / 2)}
    has_gearbox = any(name.startswith(("gearbox", "generator_speed")) for name in taken) or any(
        "gearbox" in name.parts or {"generator", "speed"} <= name.parts for name in names
    )
    offers = []
    for column, name in zip(unknown, names, strict=True):
        if not name.unit and re.search(r"[(\[][^()\[\]]*/", column.label):
            continue  # It has a unit, which is none of ours.
        name = replace(name, strange=tuple(word for word in name.strange if word not in shared))
        name = name if has_gearbox else _on_a_direct_drive(name)
        if offer := _offer(column, name, is_weather):
            offers.append(offer)
    found = _served(_without_ties(offers), taken)
    return {column.label: found[column.label] for column in unknown if column.label in found}


def _on_a_direct_drive(name: NameParts) -> NameParts:
    """With no gearbox, the front and rear bearings are the main ones."""
    if name.parts == {"bearing", "temp"} and name.numbers:
        return replace(name, parts=name.parts | {"main"})
    if name.parts == {"rotor", "temp"} and name.numbers:
        return replace(name, parts=name.parts | {"generator"})
    return name


def _offer(column: Unknown, name: NameParts, is_weather: bool) -> _Offer | None:
    values = _numbers(column.cells)
    is_text = not values and any(map(str.isalpha, "".join(filled(column.cells)[:5])))
    if is_text or (is_weather and _WIND_COMPONENT.search(column.label)):
        return None
    parts, position = _implied(name, values, is_weather), max(name.numbers, default=1)
    for family in families(is_weather):
        first, is_single = family.names[0], len(family.names) == 1
        spare = family.spare_parts(parts, is_weather)
        if spare is None or not _is_plausible(first, name.unit, values):
            continue
        if name.strange and (name.has_words or first not in _KNOWN_BY_UNIT):
            return None
        rank = _Rank(
            is_by_unit=bool(name.strange),
            is_dead=is_single and len(set(values)) < min(2, len(column.cells)),
            depth=-(name.height or (position if is_weather and position >= 10 else 0)),
            has_tag=name.has_tag,
            is_implied=parts != name.parts,
            spare_parts=spare,
            is_oddly_numbered=bool(name.numbers) == is_single,
            position=position,
        )
        return _Offer(rank, column.label, _wanted(family.names, position, spare))
    return None


def _implied(name: NameParts, values: Sequence[float], is_weather: bool) -> frozenset[str]:
    """A name's parts, with what its position or its values add."""
    parts = name.parts
    if parts == {"wind", "direction"} and not is_weather and _lies_around_zero(values):
        return parts | {"relative"}
    if name.numbers and parts - {"winding"} == {"transformer", "temp"}:
        return parts | {"phase"}
    is_plain = name.has_words and not name.numbers and not name.has_tag
    if parts == {"temp"} and is_plain and values and median(values) < _WARM_DAY_C:
        return parts | {"air"}
    return parts


def _wanted(names: tuple[str, ...], position: int, spare: int) -> tuple[str, ...]:
    """A position keeps its signal. A gearbox's bearings may also go by shaft or part number."""
    if len(names) == 1:
        return names
    own = names[position - 1 : position] if position else ()
    is_named_otherwise = names[0] == _GEARBOX_BEARINGS and (spare or not own)
    return (*own, *names) if is_named_otherwise else own


def _without_ties(offers: Sequence[_Offer]) -> list[_Offer]:
    """Of several columns in kW, or of "Power 29" and "Power 30", nothing says which is meant."""

    def is_vague(offer: _Offer) -> bool:
        is_numbered_power = offer.names == ("power_kw",) and offer.rank.position > 1
        return offer.rank.is_by_unit or is_numbered_power

    rivals = Counter(offer.names for offer in offers)
    return [offer for offer in offers if rivals[offer.names] == 1 or not is_vague(offer)]


def _served(offers: Sequence[_Offer], taken: Collection[str]) -> dict[str, Guess]:
    used, guesses = set(taken), {}
    for offer in sorted(offers, key=lambda offer: (len(offer.names) > 1, offer.rank)):
        if name := next((name for name in offer.names if name not in used), None):
            used.add(name)
            guesses[offer.label] = Guess(
                name, f"from its {'unit' if offer.rank.is_by_unit else 'name'}"
            )
    return guesses


def _numbers(cells: Sequence[str]) -> list[float]:
    values = []
    for cell in filled(cells):
        with suppress(ValueError):
            values.append(float(cell.replace(",", ".")))
    return [value for value in values if value not in SENTINELS]


def _lies_around_zero(values: Sequence[float]) -> bool:
    """A vane reads to either side of the nacelle; a compass direction is never negative."""
    return bool(values) and min(values) < 0 < max(values) and median(map(abs, values)) < 30


def _is_plausible(name: str, unit: str | None, values: Sequence[float]) -> bool:
    entry = signal(name)
    if unit and not is_convertible(unit, entry.unit):
        return False
    if not values:
        return True
    if set(values) == {0, 1} and name != "precipitation_mm":  # A flag.
        return False
    if entry.kind == "counter":
        return 10 * sum(after < before for before, after in pairwise(values)) < len(values)
    if name == "relative_humidity_pct" and max(values) < _HIGHEST_SPECIFIC_HUMIDITY:
        return False
    low, high = entry.range or (min(values), max(values))
    units = [unit] if unit else [entry.unit, *_UNSTATED.get(entry.unit, ())]
    return any(low <= in_unit(median(values), unit, entry.unit) <= high for unit in units)
