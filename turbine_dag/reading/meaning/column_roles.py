"""Decides what each column of a sheet is, from its name and its first cells."""

import re
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise, takewhile

from turbine_dag.reading.cells.sheet import DATE, Sheet
from turbine_dag.reading.lexicon.turbine_names import TURBINE_WORDS, turbines_in
from turbine_dag.reading.lexicon.vendor_layouts import Layout
from turbine_dag.reading.lexicon.vocabulary import NO_VALUE, ROLES, key, vocabulary
from turbine_dag.reading.meaning.log_headers import subject_of
from turbine_dag.reading.meaning.numbers import unit_in_cells
from turbine_dag.reading.meaning.signal_names import IGNORE, Meaning, Namer
from turbine_dag.reading.notes import Notes, quoted
from turbine_dag.reading.settings import Source

_CLOCK = re.compile(
    r"(?:(?:1899-12-3[01]|1900-01-01) )?(?:[上下]午 ?)?\d{1,2}:\d\d(?::\d\d(?:[.,]\d+)?)?"
    r" ?(?:[ap]\.?m\.?)? ?(?:z|utc|[-+]\d\d:?\d\d)?",
    re.IGNORECASE,
)
_TURBINE_HEADER = re.compile(
    rf"(?:(?:{'|'.join(word for word in TURBINE_WORDS if len(word) > 2)}|station|asset|machine"
    r"|maschine|maquina|aerogerador|aero)n?(?:id|no|nr|num|number|nummer|numero|code|ref|name|serial)"
    r"|station|plant(?:no|nr)|(?:n|no|num|numero|id|codigo|nombre|nom|nome)(?:de|del|do|da|d)?"
    r"(?:turbin[ae]|aerogenerador|aerogerador|eolienne|maquina|machine))"
)
_DATE_OF = {"time": "date", "start_time": "start_date", "end_time": "end_date"}
_TIME_PARTS = ("year", "month", "day", "hour", "minute", "second")
_FLAG_HEADERS = ("state", "status", "value", "alarmstate")


@dataclass(frozen=True)
class Columns:
    namer: Namer
    roles: dict[str, list[int]]
    """Each role's columns. Of several, as a map or remarks give, the first filled one counts."""
    others: list[int]
    """The columns with no role, which in SCADA and weather are the signals."""
    units: list[str]
    """For each column, the unit that a row of units or its own cells give."""

    @property
    def start(self) -> str:
        """The role of the time that every row must have."""
        return "start_time" if self.namer.kind == "events" else "time"

    def of_time(self, role: str) -> tuple[list[int], list[int]]:
        """The columns of a time, and those of its date if that stands apart."""
        return self.roles.get(role, []), self.roles.get(_DATE_OF[role], [])


def filled(cells: Sequence[str]) -> list[str]:
    return [cell for cell in cells if cell.lower() not in NO_VALUE]


def mostly(test: Callable[[str], object], cells: Sequence[str]) -> bool:
    cells = filled(cells[:40]) or filled(cells)
    return 2 * sum(bool(test(cell)) for cell in cells) > len(cells)


def is_clock(cell: str) -> bool:
    return bool(_CLOCK.fullmatch(cell))


def names_turbines(header: str) -> bool:
    """Whether a header such as "StationNr" says that its cells are turbines."""
    return bool(_TURBINE_HEADER.fullmatch(key(header)))


def is_date(cell: str) -> bool:
    return bool(DATE.match(cell)) and not _CLOCK.fullmatch(cell)


def plan_columns(sheet: Sheet, source: Source, layouts: Sequence[Layout], notes: Notes) -> Columns:
    names = sheet.heading.names
    namer = Namer.for_headers(names, source, layouts)
    units = [u or unit_in_cells(c) for u, c in zip(sheet.heading.units, sheet.sample, strict=True)]
    claims: dict[str, list[tuple[Meaning, int]]] = defaultdict(list)
    for place, name in enumerate(names):
        meaning = namer.meaning(name, units[place])
        if meaning and meaning.name in (*ROLES[source.kind], IGNORE):
            claims[meaning.name].append((meaning, place))
    ignored = {place for _, place in claims.pop(IGNORE, [])}
    if source.kind == "events":
        _start_at_the_stop(claims, names)
        _pass_over_serials(claims, sheet)
    roles = {role: _winners(role, rivals) for role, rivals in claims.items()}
    mapped = {role for role, rivals in claims.items() if any(m.is_mapped for m, _ in rivals)}
    if "code" in mapped and "sub_code" not in mapped:  # The map has said what the code is.
        roles.pop("sub_code", None)
    if not {"tag", "value"} <= roles.keys():
        roles = {role: at for role, at in roles.items() if role not in ("tag", "value", "unit")}

    def free() -> list[int]:
        taken = ignored.union(*roles.values())
        return [place for place in range(len(names)) if place not in taken]

    columns = Columns(namer, roles, [], units)
    _place_times(columns, sheet, free, notes)
    if "turbine" in ROLES[source.kind] and "turbine" not in roles and not source.turbine:
        _place_turbine(roles, sheet, free(), bool(source.turbine_pattern), notes)
    if source.kind == "events" and "edge" not in mapped:
        _place_edge(roles, sheet, free())
    is_numbered = "message" in roles and mostly(str.isdigit, sheet.sample[roles["message"][0]])
    if is_numbered and "code" not in roles and "message" not in mapped:
        roles["code"] = roles.pop("message")  # A column called Alarm or Event may be either.
    return Columns(namer, roles, free(), units)


def _start_at_the_stop(claims: dict[str, list[tuple[Meaning, int]]], names: Sequence[str]) -> None:
    """Beside "Start time" a "Stop time" is the end, but beside "Restart time" it is the start."""
    ends = claims.get("end_time", [])
    if len(ends) == 2 and not claims.keys() & {"start_time", "start_date"}:
        first, place = ends[0]
        if subject_of(names[place]) == "stop" and not first.is_mapped:
            claims["start_time"] = [ends.pop(0)]


def _pass_over_serials(claims: dict[str, list[tuple[Meaning, int]]], sheet: Sheet) -> None:
    codes = claims.pop("code", [])
    if codes := [(m, p) for m, p in codes if m.is_listed or not _is_serial(sheet.sample[p])]:
        claims["code"] = codes


def _is_serial(cells: Sequence[str]) -> bool:
    """Whether an "Event no" only numbers the lines."""
    numbers = [int(cell) for cell in cells if cell.isdecimal() and len(cell) < 20]
    steps = [after - before for before, after in pairwise(numbers)]
    is_one_way = len(steps) > 4 and (min(steps) > 0 or max(steps) < 0)
    return is_one_way or set(steps) in ({1}, {-1})


def _winners(role: str, rivals: Sequence[tuple[Meaning, int]]) -> list[int]:
    mapped = [place for meaning, place in rivals if meaning.is_mapped]
    ranked = [place for _, place in sorted(rivals, key=lambda rival: rival[0].rank)]
    return mapped or (ranked if role == "remark" else ranked[:1])


def _place_times(
    columns: Columns, sheet: Sheet, free: Callable[[], list[int]], notes: Notes
) -> None:
    """Finds a time under an unknown name, and pairs a date with its time of day."""
    roles = columns.roles
    if not any(columns.of_time(columns.start)):
        _place_unnamed_time(columns, sheet, free(), notes)
    for role, date_role in _DATE_OF.items():
        if role not in roles and date_role in roles:
            roles[role] = roles.pop(date_role)
        if role not in roles:
            continue
        place = roles[role][0]
        cells = sheet.sample[place]
        if mostly(_CLOCK.fullmatch, cells):
            before = [p for p in free() if p < place and mostly(is_date, sheet.sample[p])]
            dates = roles.get(date_role) or before[-1:] or columns.of_time(columns.start)[1]
            roles.update({date_role: dates} if dates else {})
        elif mostly(_is_whole_day, cells):
            if place + 1 in free() and mostly(_CLOCK.fullmatch, sheet.sample[place + 1]):
                roles[date_role], roles[role] = roles[role], [place + 1]
            else:
                roles.pop(date_role, None)
        elif date_role in roles and mostly(_holds_a_day, cells):
            del roles[date_role]


def _place_unnamed_time(columns: Columns, sheet: Sheet, free: Sequence[int], notes: Notes) -> None:
    names = sheet.heading.names
    dates = [place for place in free if mostly(is_date, sheet.sample[place])]
    places = {key(names[place]): place for place in free}
    parts = [places[part] for part in takewhile(places.__contains__, _TIME_PARTS)]
    if dates:
        if columns.namer.kind != "events":  # A column that hardly changes is the day of export.
            dates.sort(key=lambda place: -len(set(sheet.sample[place])))
        columns.roles[columns.start] = dates[:1]
        notes.assume(f"column {quoted(names[dates[0]])} is taken as the {columns.start}")
    elif len(parts) >= 3:
        columns.roles.update({columns.start: parts[:1], "time_parts": parts})


def _is_whole_day(cell: str) -> bool:
    return is_date(cell) and ":" not in cell.removesuffix("00:00:00")


def _holds_a_day(cell: str) -> bool:
    return is_date(cell) or bool(re.match(r"\d{5}", cell))


def _place_turbine(
    roles: dict[str, list[int]], sheet: Sheet, free: Sequence[int], is_patterned: bool, notes: Notes
) -> None:
    for place in free:
        name, cells = sheet.heading.names[place], sheet.sample[place]
        is_unit = key(name) == "unit" and mostly(lambda cell: cell[-1].isdigit(), cells)
        first = next((cell for cell in cells if cell), "")
        is_named = names_turbines(name) and len(set(filled(cells))) > 1 and not is_patterned
        if (
            is_unit
            or is_named
            or (turbines_in(first) and mostly(lambda cell: turbines_in(cell) == [cell], cells))
        ):
            roles["turbine"] = [place]
            notes.assume(f"column {quoted(name)} is taken as the turbine")
            return


def _place_edge(roles: dict[str, list[int]], sheet: Sheet, free: Sequence[int]) -> None:
    """Finds the column that says raised or cleared by its cells, whatever it is called."""
    named = roles.pop("edge", [])
    if "end_time" in roles or "duration" in roles:
        return
    candidates = [*named, *roles.get("status", []), *roles.get("message", []), *free]
    if len(candidates) + ("code" in roles) < 2:  # On and Off alone are states, not an alarm's.
        return
    for place in candidates:
        may_be_flag = place in named or key(sheet.heading.names[place]) in _FLAG_HEADERS
        if _holds_edges(sheet.sample[place], may_be_flag, place in named):
            for role in [role for role, places in roles.items() if places == [place]]:
                del roles[role]
            roles["edge"] = [place]
            return


def edge_words() -> dict[str, str]:
    """Each word for raising or clearing an alarm, with `raised` or `cleared`."""
    words = {word: edge for edge, words in vocabulary()["edges"].items() for word in words}
    return words | {"1": "raised", "true": "raised", "0": "cleared", "false": "cleared"}


def _holds_edges(cells: Sequence[str], may_be_flag: bool, is_named: bool) -> bool:
    words = edge_words()
    seen = {cell.lower() for cell in filled(cells) if not cell.lower().startswith("ack")}
    if not seen or not seen <= words.keys():
        return False
    if seen & {"0", "1", "true", "false"} and not may_be_flag:
        return False
    # A file may hold only one of the two, when an alarm spans the end of a month.
    return is_named or len({words[word] for word in seen}) == 2 or seen <= {"raised", "cleared"}
