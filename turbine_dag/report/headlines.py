"""The few sentences that both the terminal and the report open with."""

import polars as pl

from turbine_dag.downtime.clock_advice import clock_advice
from turbine_dag.downtime.tables import LOG_ALIGNMENT, LOG_DISAGREEMENTS, RAN_THROUGH, UNLOGGED
from turbine_dag.early_warning.tables import WATCHED_DAYS
from turbine_dag.events.tables import UNCLASSIFIED_ALARMS
from turbine_dag.farm.settings import FarmSettings
from turbine_dag.ingest.tables import INPUT_NOTES, SOURCE_FILES, TURBINES
from turbine_dag.marts.tables import LOST_ENERGY
from turbine_dag.normal_behaviour.tables import RESIDUALS
from turbine_dag.report.data import ReportData
from turbine_dag.tables import (
    ANALYSIS_STATUS,
    DAILY_AGGREGATES,
    DATA_QUALITY,
    EVENTS,
    FAILURES,
    STOPPAGES,
    UNEXPLAINED,
    WEATHER,
)
from turbine_dag.unattended.freshness import silent_turbines
from turbine_dag.unattended.settings import AutomationSettings
from turbine_dag.wording import count, day, first_few, quantity, sentence_case

SUMMARY_FILE = "summary.txt"
"""`data_summary` in the report's folder, so that a run with nothing to do need not count again."""

_FLAGS = {"sentinel": "sentinels", "range": "out of range", "frozen": "frozen"}


def not_analysed(data: ReportData) -> pl.DataFrame:
    """`analysis_status` without what ran in full, and with each reason given once."""
    status = data.table(ANALYSIS_STATUS).filter(pl.col("state") != "ok")
    names = pl.col("analysis").str.replace_all("_", " ").str.join(", ")
    grouped = status.group_by("state", "reason", maintain_order=True).agg(names)
    titles = pl.Series(map(sentence_case, grouped["analysis"]), dtype=pl.String)
    return grouped.select(Analysis=titles, State="state", Why="reason")


def data_summary(data: ReportData) -> list[str]:
    lines = [*_scada(data), *_alarms(data), *_downtime(data)]
    if failures := data.table(FAILURES).height:
        lines.append(f"Logbook: {count(failures, 'failure')}.")
    if rows := data.scan(WEATHER).select(pl.len()).collect().item():
        lines.append(f"Weather: {count(rows, 'row')}.")
    notes = data.table(INPUT_NOTES)
    lines.extend(notes.filter(place="turbine names")["note"])
    # A note's place is a file, or the table that files of its kind are merged into.
    kinds = {table.name: table.name for table in (EVENTS, FAILURES, WEATHER)}
    kinds |= dict(data.table(SOURCE_FILES)["path", "kind"].rows())
    counted = (
        notes.filter(pl.col("rows") > 0, pl.col("place").is_in(list(kinds)))
        .group_by(pl.col("place").replace(kinds), "note")
        .agg(pl.col("rows").sum())
    )
    largest = counted.sort("rows", "note", "place", descending=True).head(5)
    lines += [f"While reading {kind}: {note} ({rows:,})." for kind, note, rows in largest.rows()]
    if counted.height > largest.height:
        lines.append(
            f"The report lists {count(counted.height - largest.height, 'more note')} on reading."
        )
    return lines


def could_judge(data: ReportData) -> bool:
    """Whether any component's own signal has been held against its model."""
    judged = data.scan(RESIDUALS).filter(
        pl.col("smoothed").is_not_null(), pl.col("signal") != "power_kw"
    )
    return not judged.head(1).collect().is_empty()


def empty_watchlist(data: ReportData) -> str:
    """Why there is nothing on it. Having nothing to go on is not the same as all being well."""
    if data.table(TURBINES)["last_time"].is_null().all():
        if data.table(WATCHED_DAYS).height:
            return "No alarm repeats unusually now. Without SCADA data, no more can be judged."
        return "Empty: without SCADA data, no component's condition can be judged."
    if not could_judge(data):
        return "Empty: no component has enough readings for its condition to be judged."
    return "Nothing stands out now."


def _scada(data: ReportData) -> list[str]:
    turbines = data.table(TURBINES).drop_nulls("last_time")
    if turbines.is_empty():
        return []
    months = data.table(DAILY_AGGREGATES).select(
        "turbine", pl.col("date").dt.truncate("1mo"), "rows"
    )
    first, last = turbines.select(pl.col("first_time").min(), pl.col("last_time").max()).row(0)
    rows, partitions = int(months["rows"].sum()), months.n_unique(["turbine", "date"])
    lines = [
        f"SCADA: {count(rows, 'row')} of {count(turbines.height, 'turbine')} in "
        f"{count(partitions, 'turbine-month')}, {day(first)} to {day(last)}."
    ]
    found = dict(
        data.table(DATA_QUALITY).group_by("check_name").agg(pl.col("rows").sum()).iter_rows()
    )
    if repeats := found.get("duplicates"):
        conflicts = count(found["conflicts"], "value") if "conflicts" in found else "none"
        lines.append(f"  {count(repeats, 'repeated row')} merged; {conflicts} disagreed.")
    if flagged := [
        f"{found[check]:,} {label}" for check, label in _FLAGS.items() if check in found
    ]:
        lines.append(f"  Values left out: {', '.join(flagged)}.")
    return lines


def silence(data: ReportData) -> str | None:
    silent = silent_turbines(data.table(TURBINES), data.settings(AutomationSettings))
    if silent.is_empty():
        return None
    named = [f"{name} since {day(last)}" for name, last in silent.iter_rows()]
    return f"Silent, so not judged on recent data: {first_few(named, 5)}."


def _alarms(data: ReportData) -> list[str]:
    is_outage = pl.col("is_stop") & (pl.col("category") == "fault")
    lines, outages = data.scan(EVENTS).select(pl.len(), is_outage.sum()).collect().row(0)
    if not lines:
        return []
    unclassified = int(data.table(UNCLASSIFIED_ALARMS)["events"].sum())
    return [
        f"Alarms: {count(lines, 'event')}, of which {count(outages, 'forced outage')} "
        f"(fault alarms that stop a turbine) and {unclassified:,} unclassified.",
    ]


def _downtime(data: ReportData) -> list[str]:
    stoppages, lost = data.table(STOPPAGES), data.table(LOST_ENERGY)
    if stoppages.is_empty():
        return log_against_scada(data)
    line = f"Downtime: {count(stoppages.height, 'stoppage')}, {_hours(stoppages)}"
    if (unexplained := stoppages.filter(category=UNEXPLAINED)).height:
        line += f", of which {_hours(unexplained)} with no alarm to explain them"
    if lost["lost_kwh"].count():
        kwh, unmeasured = lost.select(pl.sum("lost_kwh", "unmeasured_hours")).row(0)
        bound = "at least " if 100 * unmeasured > stoppages["hours"].sum() else ""
        line += f". Stops and curtailment cost {bound}{quantity(kwh / 1000, 'MWh')}"
    return [f"{line}.", *(f"  {note}" for note in log_against_scada(data))]


def log_against_scada(data: ReportData) -> list[str]:
    """Where the two disagree, and the setting that mends a clock."""
    wording = {
        UNLOGGED: "The log is silent on {} in wind, {}, counted as unexplained downtime.",
        RAN_THROUGH: "Turbines produced through {} in the log, {}, not counted as downtime.",
    }
    notes = [
        sentence.format(count(spans.height, "stop"), _hours(spans))
        for kind, sentence in wording.items()
        if (spans := data.table(LOG_DISAGREEMENTS).filter(kind=kind)).height
    ]
    advice = clock_advice(data.table(LOG_ALIGNMENT), data.settings(FarmSettings).timezone)
    return [*filter(None, [advice]), *notes]


def _hours(spans: pl.DataFrame) -> str:
    return quantity(float(spans["hours"].sum()), "h")
