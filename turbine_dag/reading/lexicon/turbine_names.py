"""Decides which spellings in a farm's files mean the same turbine."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from itertools import combinations

# Words that say only "turbine", so that T01 and WTG 01 are one machine but A01 and B01 are two.
TURBINE_WORDS = (
    "windturbine", "turbine", "turbina", "aerogenerador", "eolienne", "anlage", "unit",
    "wtg", "wea", "wec", "wka", "wt", "tb", "t",
    "号风机", "号机组", "风机", "机组", "號風機", "風機",
)  # fmt: skip
_FILLERS = {*TURBINE_WORDS, "wind", "no", "nr"}
_NAME = re.compile(
    rf"(?<![a-z0-9])(?:(?:{'|'.join(TURBINE_WORDS)})[ _#-]?[0-9]{{1,3}}(?![a-z0-9])"
    r"|[0-9]{1,3}[号號#](?:风机|机组|風機|機組))",
    re.IGNORECASE,
)


def turbines_in(text: str) -> list[str]:
    """The parts of `text` that can only be a turbine's name, such as T01 or WTG 7."""
    return _NAME.findall(text)


def match_turbines(
    spellings: Sequence[Collection[str]], given: Mapping[str, str]
) -> tuple[dict[str, str], list[str]]:
    """The turbine's name for every spelling, and sentences on what was matched or left apart.

    `spellings` holds the names seen in each file; the earliest spelling of a turbine becomes its
    name. `given` overrules the matching. Spellings match when they differ only in case, spacing,
    leading zeros or a word for "turbine", unless one file uses two of them side by side.
    """
    files = [sorted({given.get(spelling, spelling) for spelling in file}) for file in spellings]
    groups: dict[tuple[str, ...], list[str]] = defaultdict(list)
    for name in dict.fromkeys(name for file in files for name in file):
        groups[_identity(name)].append(name)
    contested = {identity for file in files for identity in _used_twice(file)}
    chosen = set(given.values())

    names: dict[str, str] = {}
    for identity, group in groups.items():
        group.sort(key=lambda name: name not in chosen)
        is_split = identity in contested or len(chosen.intersection(group)) > 1
        first: dict[str, str] = {}
        for name in group:
            match = first.setdefault(_plain(name) if is_split else "", name)
            names[name] = name if name in chosen else match

    sentences = [f"{old!r} is read as turbine {new!r}." for old, new in names.items() if old != new]
    sentences += [
        f"{one!r} and {other!r} look alike but are kept as two turbines. If they are one, "
        "say so in turbine_names under [farm]."
        for one, other in _lookalikes(set(names.values()))
        if not {one, other} <= chosen
    ]
    return {s: names[given.get(s, s)] for file in spellings for s in file}, sentences


def _plain(name: str) -> str:
    return "".join(unicodedata.normalize("NFKC", name).casefold().split())


def _identity(name: str) -> tuple[str, ...]:
    parts = re.findall(r"[0-9]+|[^\W0-9_]+", unicodedata.normalize("NFKC", name).casefold())
    if not any(part.isdigit() for part in parts):
        return (_plain(name),)
    last_number = max(place for place, part in enumerate(parts) if part.isdigit())
    return tuple(
        part.lstrip("0") or "0"
        for place, part in enumerate(parts)
        if part not in _FILLERS or (place > last_number and part == "t")
    )


def _used_twice(file: Collection[str]) -> list[tuple[str, ...]]:
    forms = defaultdict(set)
    for name in file:
        forms[_identity(name)].add(_plain(name))
    return [identity for identity, found in forms.items() if len(found) > 1]


def _lookalikes(names: Collection[str]) -> list[tuple[str, str]]:
    """Pairs that end in one number, where the rest of one name is empty or begins the other."""
    by_number = defaultdict(list)
    for name in sorted(names):
        *rest, number = _identity(name)
        by_number[number].append((name, "".join(rest)))
    return [
        (one, other)
        for group in by_number.values()
        for (one, prefix), (other, other_prefix) in combinations(group, 2)
        if prefix.startswith(other_prefix) or other_prefix.startswith(prefix)
    ]
