"""Guesses the roles of unknown columns, from names and values. The user gets the last word."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from statistics import mean

from turbine_dag.errors import InputError
from turbine_dag.reading.lexicon.vocabulary import key
from turbine_dag.reading.meaning.column_roles import filled, is_date, mostly, names_turbines
from turbine_dag.reading.rows.times_and_turbines import Table


@dataclass(frozen=True)
class Guess:
    name: str
    reason: str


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
    prose = [name for name in prose if not key(name).endswith("label") or kind == "events"]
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

    named = [n for n, cells in free.items() if names_turbines(n) and "." not in "".join(cells)]
    named += [name for name, cells in free.items() if all(map(is_name, cells))]
    try:
        table.sole_turbine()
    except InputError:
        return named
    # The path names a turbine, so only a column that tells rows apart is likelier.
    return [name for name in named if len(set(free[name])) > 1 and table.source.kind == "scada"]
