"""Reads alarm logs."""

import re
from collections.abc import Iterator

import polars as pl

from turbine_dag.errors import InputError
from turbine_dag.reading.cells.sheet import WrongTableError
from turbine_dag.reading.lexicon.vocabulary import key
from turbine_dag.reading.meaning.column_roles import edge_words, filled, mostly
from turbine_dag.reading.meaning.log_headers import log_header, subject_of
from turbine_dag.reading.meaning.signal_names import is_common_name
from turbine_dag.reading.notes import listed, quoted
from turbine_dag.reading.rows.log_rows import ends_of, log_rows
from turbine_dag.reading.rows.times_and_turbines import Table
from turbine_dag.reading.settings import LogStyle

_RUNNING = re.compile(
    r"(?:turbine|system|wtg)?(?:is|in)?(?:ok|run|running|normal|(?:normal)?operation|operating"
    r"|no(?:error|fault|alarm)s?"
    r"|(?:power)?production|producing|generating|online|(?:anlagein|in|normal)?betrieb|produktion"
    r"|(?:en|em)?(?:marche|service|production|fonctionnement|marcha|servicio|servico|produccion"
    r"|producao|operacion|operacao|funcionamiento|funcionamento)(?:normale?)?"
    r"|(?:正常|并网)?(?:运行|发电|運行|發電))"
)
_EDGE_IN_TEXT = r"(?i)^(?:alarm )?(raised|cleared)\b[\s:-]*|[\s:(-]*\b(raised|cleared)\)?$"
_STYLES: dict[str | None, LogStyle] = {"Warning": "warnings", "Stop": "stops"}
_SEVERITY = r"(?i)^(?:stop|warn|info)"
_OF_AN_OUTAGE = re.compile(
    r"^(?:id|no|nr|site|farm|park|)$|los[st]|verlust|perte|perd|wh|hour|损失"
)
_TELLING_ROLES = ("start_time", "start_date", "code", "message")


def read_events(table: Table) -> Iterator[pl.DataFrame]:
    """Checks at once that the table is a log, and reads it as the result is used."""
    table.require_time()
    roles = table.columns.roles
    if not roles.keys() & {"code", "message"}:
        others = [table.names[place] for place in table.columns.others]
        has_signals = any(is_common_name("scada", name) for name in others)
        is_about_stops = subject_of(table.names[roles["start_time"][0]]) == "stop"
        has_lines = roles.keys() & {"status", "end_time", "duration"}
        if not has_lines or (has_signals and not is_about_stops):
            raise WrongTableError(
                f"none of its columns ({listed(table.names)}) is known as an alarm's code, text "
                "or end. Check its kind, or name one with `map`, as in --map 'Column=message'."
            )
    severity = _severity_of_all(table)
    if _ends_in_edges(table):
        batches = (_split_edges(_events(table, rows, pl.lit(None))) for rows in log_rows(table))
    else:
        table.findings.log_style = _STYLES.get(severity, "alarms")
        edge = pl.lit("state" if not severity and _is_state_log(table) else None, pl.String)
        batches = (_events(table, rows, edge) for rows in log_rows(table))
    if not severity:
        return batches
    stated = pl.col("status").str.contains(_SEVERITY)
    status = pl.when(stated).then("status").otherwise(pl.lit(severity))
    return (events.with_columns(status=status) for events in batches)


def _severity_of_all(table: Table) -> str | None:
    """`Warning` or `Stop`, where the headers or `log_style` say that every line is one."""
    style, roles = table.source.log_style, table.columns.roles
    if given := next((severity for severity in _STYLES if _STYLES[severity] == style), None):
        return given
    headers = [header for name in table.names if (header := log_header(name))]
    subjects = {header.subject for header in headers if header.role != "status"} - {None}
    # A "Stop time" may only be when an alarm ended, so an end says nothing of the turbine.
    said = {subject_of(table.names[roles[r][0]]) for r in _TELLING_ROLES if r in roles} - {None}
    if said == subjects == {"warning"} and style != "alarms":
        table.notes.assume(
            'its headers say that every line is a warning; log_style = "alarms" overrules that'
        )
        return "Warning"
    is_bare = not roles.keys() & {"code", "message", "status"}
    if is_bare and "stop" not in said and (unread := _may_be_alarms(table)):
        raise InputError(
            f"it has no known code or text. If column {quoted(unread[0])} is one, say so with "
            f"`map`, as in --map {quoted(unread[0] + '=code')}. If every line is a stop, set "
            "`log_style` to stops."
        )
    has_ends = bool(roles.keys() & {"end_time", "duration"})
    if is_bare or (has_ends and "stop" in said and "warning" not in subjects and not style):
        table.notes.assume(
            'every line is taken as a stop of the turbine; log_style = "warnings" overrules that'
        )
        return "Stop"
    return None


def _may_be_alarms(table: Table) -> list[str]:
    """The unplaced columns, less empty ones and those that a list of outages often has."""
    names = [table.names[p] for p in table.columns.others if filled(table.sheet.sample[p])]
    return [name for name in names if not _OF_AN_OUTAGE.search(key(name))]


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
    if is_state_log:
        table.findings.log_style = "state_changes"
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
        end_time=ends_of(table, rows),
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
