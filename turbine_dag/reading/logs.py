"""Reads alarm logs and failure logbooks."""

import re
import unicodedata
from collections.abc import Iterator

import polars as pl

from turbine_dag.errors import InputError
from turbine_dag.reading import limits
from turbine_dag.reading.columns import edge_words, filled, mostly
from turbine_dag.reading.log_headers import log_header, subject_of
from turbine_dag.reading.naming import is_common_name
from turbine_dag.reading.notes import listed, quoted
from turbine_dag.reading.numbers import unread
from turbine_dag.reading.sheet import WrongTableError
from turbine_dag.reading.table import Table
from turbine_dag.reading.vocabulary import key, vocabulary
from turbine_dag.reading.zones import in_utc, instant, instant_past_gap
from turbine_dag.schema import UTC_TIME

_RUNNING = re.compile(
    r"(?:turbine|system|wtg)?(?:is|in)?(?:ok|run|running|normal|(?:normal)?operation|operating"
    r"|no(?:error|fault|alarm)s?"
    r"|(?:power)?production|producing|generating|online|(?:anlagein|in|normal)?betrieb|produktion"
    r"|(?:en|em)?(?:marche|service|production|fonctionnement|marcha|servicio|servico|produccion"
    r"|producao|operacion|operacao|funcionamiento|funcionamento)(?:normale?)?"
    r"|(?:正常|并网)?(?:运行|发电|運行|發電))"
)
_EDGE_IN_TEXT = r"(?i)^(?:alarm )?(raised|cleared)\b[\s:-]*|[\s:(-]*\b(raised|cleared)\)?$"
_SEVERITIES: dict[str | None, str] = {"warnings": "Warning", "stops": "Stop"}
_SEVERITY = r"(?i)^(?:stop|warn|info)"
_TELLING_ROLES = ("start_time", "start_date", "code", "message")
_LONGEST_HOURS = 10 * 365 * 24


def read_events(table: Table) -> Iterator[pl.DataFrame]:
    """Checks at once that the table is a log, and reads it as the result is used."""
    table.require_time()
    roles = table.columns.roles
    if not roles.keys() & {"code", "message"}:
        others = [table.names[place] for place in table.columns.others]
        has_signals = any(is_common_name("scada", name) for name in others)
        is_about_stops = subject_of(table.names[roles["start_time"][0]]) == "stop"
        if (has_signals and not is_about_stops) or not roles.keys() & {
            "status",
            "end_time",
            "duration",
        }:
            raise WrongTableError(
                f"none of its columns ({listed(table.names)}) is known as an alarm's code, text "
                "or end. Check its kind, or name one with `map`, as in --map 'Column=message'."
            )
    severity = _severity_of_all(table)
    if _ends_in_edges(table):
        batches = (_split_edges(_events(table, rows, pl.lit(None))) for rows in _rows(table))
    else:
        edge = pl.lit("state" if not severity and _is_state_log(table) else None, pl.String)
        batches = (_events(table, rows, edge) for rows in _rows(table))
    if not severity:
        return batches
    stated = pl.col("status").str.contains(_SEVERITY)
    status = pl.when(stated).then("status").otherwise(pl.lit(severity))
    return (events.with_columns(status=status) for events in batches)


def _severity_of_all(table: Table) -> str | None:
    """`Warning` or `Stop`, where the headers or `log_style` say that every line is one."""
    style, roles = table.source.log_style, table.columns.roles
    if style in _SEVERITIES:
        return _SEVERITIES[style]
    headers = [header for name in table.names if (header := log_header(name))]
    subjects = {header.subject for header in headers if header.role != "status"} - {None}
    if subjects == {"warning"} and style != "alarms":
        table.notes.assume(
            'its headers say that every line is a warning; log_style = "alarms" overrules that'
        )
        return "Warning"
    is_bare = not roles.keys() & {"code", "message", "status"}
    # A "Stop time" may only be when an alarm ended, so it says nothing of the turbine.
    said = {subject_of(table.names[roles[r][0]]) for r in _TELLING_ROLES if r in roles} - {None}
    has_ends = bool(roles.keys() & {"end_time", "duration"})
    if is_bare or (has_ends and "stop" in said and "warning" not in subjects and not style):
        table.notes.assume(
            'every line is taken as a stop of the turbine; log_style = "warnings" overrules that'
        )
        return "Stop"
    return None


def read_failures(table: Table) -> Iterator[pl.DataFrame]:
    """Checks at once that the table is a logbook, and reads it as the result is used."""
    table.require_time()
    if not table.columns.roles.keys() & {"component", "remark"}:
        raise WrongTableError(
            f"none of its columns ({listed(table.names)}) is known as a failure's component or "
            "remark. Check its kind, or name one with `map`, as in --map 'Column=component'."
        )
    return (_failures(table, rows) for rows in _rows(table))


def _rows(table: Table) -> Iterator[pl.DataFrame]:
    left_out = [table.names[place] for place in table.columns.others if table.names[place]]
    if left_out:
        table.notes.assume(f"columns left out: {listed(left_out)}")
    turbine = None if "turbine" in table.columns.roles else table.sole_turbine()
    return in_utc(table.rows((), turbine), table.zone(table.columns.start), False, table.notes)


def _ends_in_edges(table: Table) -> bool:
    """Whether the messages themselves say it, as in "Pitch fault cleared"."""
    roles = table.columns.roles
    if "message" not in roles or roles.keys() & {"end_time", "duration", "edge"}:
        return False
    messages = filled(table.sheet.sample[roles["message"][0]])
    return (
        bool(messages)
        and not table.source.log_style
        and mostly(re.compile(_EDGE_IN_TEXT).search, messages)
    )


def _split_edges(events: pl.DataFrame) -> pl.DataFrame:
    message = pl.col("message")
    word = pl.coalesce(message.str.extract(_EDGE_IN_TEXT, group) for group in (1, 2))
    return events.with_columns(message.str.replace(_EDGE_IN_TEXT, ""), edge=word.str.to_lowercase())


def _is_state_log(table: Table) -> bool:
    """A log with no ends is one of states if it also says when the turbine runs."""
    roles = table.columns.roles
    if table.source.log_style:
        return table.source.log_style == "state_changes"
    if roles.keys() & {"end_time", "duration", "edge"}:
        return False
    places = [place for role in ("message", "status") for place in roles.get(role, [])]
    texts = [table.names[place] for role in ("code", "message") for place in roles.get(role, [])]
    is_state_log = all(map(_names_a_state, texts)) or any(
        _RUNNING.fullmatch(key(cell)) for place in places for cell in table.sheet.sample[place]
    )
    table.findings.log_style = "state_changes" if is_state_log else "alarms"
    table.notes.assume(
        'each line is taken to last until the next; log_style = "alarms" overrules that'
        if is_state_log
        else 'lines have no end; set log_style = "state_changes" if the next line ends the last'
    )
    return is_state_log


def _names_a_state(header: str) -> bool:
    return subject_of(header) == "state" or key(header).startswith(("state", "status"))


def _has_own_text(table: Table) -> bool:
    """Otherwise the status is the text, as in a log of "State code" and "State"."""
    roles = table.columns.roles
    if "message" in roles or "code" not in roles:
        return "message" in roles
    return not _names_a_state(table.names[roles["code"][0]])


def _events(table: Table, rows: pl.DataFrame, edge: pl.Expr) -> pl.DataFrame:
    roles = table.columns.roles
    if rows["_time"].to_physical().diff().sign().sum() < 0:
        rows = rows.reverse()  # Newest first: lines of one second must keep their true order.
    if "edge" in roles:
        rows = _with_edges(table, rows)
        edge = pl.col("_edge")
    code, sub_code = (
        table.text(rows, role).str.replace(r"^(\d+)\.0$", "$1") for role in ("code", "sub_code")
    )
    return rows.select(
        "turbine",
        start_time="_time",
        end_time=_ends(table, rows),
        code=pl.coalesce(code + ":" + sub_code, code),
        message=table.text(rows, "message" if _has_own_text(table) else "status"),
        status=table.text(rows, "status"),
        vendor_category=table.text(rows, "category"),
        edge=edge,
    )


def _with_edges(table: Table, rows: pl.DataFrame) -> pl.DataFrame:
    words = table.text(rows, "edge")
    edges = words.str.to_lowercase().replace_strict(
        edge_words(), default=None, return_dtype=pl.String
    )
    neither = words.filter(edges.is_null())
    if len(neither) == len(words) > 5:
        raise InputError(f"{quoted(neither[0])} says neither raised nor cleared. Correct `map`.")
    what = "lines that neither raise nor clear an alarm, dropped"
    table.notes.count(what, len(neither), neither.first())
    return rows.with_columns(_edge=edges).drop_nulls("_edge")


def _ends(table: Table, rows: pl.DataFrame) -> pl.Series:
    """Each row's end, from its end time or else its duration; null if open or impossible."""
    roles, start = table.columns.roles, rows["_time"]
    ends = pl.Series([None], dtype=UTC_TIME).new_from_index(0, rows.height)
    if "end_time" in roles:
        ends = _written_ends(table, rows)
    if "duration" in roles and ends.has_nulls():
        hours = _hours(table, rows, "duration", ends.is_null(), is_needed="end_time" not in roles)
        if "end_time" in roles:  # Beside an empty end, a duration of 0 means "still open".
            hours = hours.set((hours == 0).fill_null(False), None)
        ends = ends.fill_null(
            start
            + (hours * 3.6e6).round().cast(pl.Int64).cast(pl.Duration("ms")).cast(pl.Duration("us"))
        )
    is_reversed = (ends < start).fill_null(False)
    if is_reversed.sum() > max(2, ends.count() / 2):
        raise InputError("most rows end before they start. Name start_time and end_time in `map`.")
    table.notes.count("ends before their start, left empty", is_reversed.sum())
    return ends.set(is_reversed, None)


def _written_ends(table: Table, rows: pl.DataFrame) -> pl.Series:
    times = table.times(rows, "end_time").with_columns(rows["_time"], rows["_offset"])
    text = unread(table.time_cells(rows, "end_time"), times["clock"])
    table.notes.count("ends that are no time, left empty", len(text), text.first())
    is_real = times["clock"].to_physical().is_between(*limits.microsecond_span(table.source.kind))
    table.notes.count("ends in an impossible year, left empty", (~is_real).sum())
    zone = table.zone("end_time")
    if zone is None:
        zone = table.zone(table.columns.start)
    clock: pl.Expr = pl.when(is_real).then("clock")
    if table.columns.of_time("end_time")[1] == table.columns.of_time(table.columns.start)[1] != []:
        # One date serves both times of day, so an earlier end is past midnight.
        clock = clock + pl.duration(days=(clock < rows["_clock"]).cast(pl.Int64))
    # An end with no offset of its own was written by the same clock as its start.
    offset = pl.coalesce("offset", "_offset")
    early, late = instant_past_gap(clock, offset, zone), instant(clock, offset, zone, is_late=True)
    return times.select(pl.when(early < pl.col("_time")).then(late).otherwise(early)).to_series()


def _hours(
    table: Table, rows: pl.DataFrame, role: str, where: pl.Series, is_needed: bool
) -> pl.Series:
    place = table.columns.roles[role][0]
    meaning = table.columns.namer.meaning(table.names[place], table.columns.units[place])
    unit = meaning.unit if meaning else None
    cells = table.text(rows, role).set(~where, None).rename(table.names[place])
    if unit is None and not is_needed:
        cells = cells.set(cells.str.contains(r"^[\d.,]+$").fill_null(False), None)
    hours = table.number_reader([place]).hours(cells, unit)
    hours = hours.set(~hours.is_between(0, _LONGEST_HOURS).fill_null(True), None)
    text = unread(cells, hours)
    table.notes.count("durations that cannot be read or real, left empty", len(text), text.first())
    return hours


def _failures(table: Table, rows: pl.DataFrame) -> pl.DataFrame:
    roles = table.columns.roles
    logged, remark = table.text(rows, "component"), table.text(rows, "remark")
    if "component" not in roles:
        table.notes.assume("components are taken from the remarks")
    words = logged if "component" in roles else remark
    known = {text: _component(text) for text in words.unique().drop_nulls()}
    component = words.replace_strict(known, default=None, return_dtype=pl.String)
    unknown = words.filter(component.is_null())
    table.notes.count(
        "failures of an unknown component, kept as other", len(unknown), unknown.first()
    )
    downtime = (_ends(table, rows) - rows["_time"]).dt.total_seconds() / 3600
    if "downtime_hours" in roles:
        everywhere = rows["_time"].is_not_null()
        downtime = _hours(table, rows, "downtime_hours", everywhere, True).fill_null(downtime)
    return rows.select(
        "turbine",
        time="_time",
        component=component.fill_null("other"),
        logged_component=logged,
        remark=remark,
        downtime_hours=downtime,
    )


def _component(text: str) -> str | None:
    words = " ".join(re.findall(r"[^\W_]+", unicodedata.normalize("NFKC", text[:500]).lower()))
    patterns = vocabulary()["components"].items()
    return next((name for name, pattern in patterns if re.search(pattern, words)), None)
