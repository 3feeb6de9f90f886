"""Gives events their ends in logs that write the end on another line."""

import polars as pl

from turbine_dag.reading.notes import Note, Notes

EVENT_COLUMNS = (
    "turbine", "start_time", "end_time", "code", "message", "status", "vendor_category",
)  # fmt: skip


def close_events(lines: pl.DataFrame) -> tuple[pl.DataFrame, list[Note]]:
    """One row for each event, from the lines of all of a farm's logs.

    The column `edge` says what a line is: `raised`, `cleared`, `state` (it lasts until the
    turbine's next state) or null (complete as it is). An event with no end keeps a null.
    """
    notes = Notes()
    columns = [*EVENT_COLUMNS, *(name for name in ("layout", "is_state") if name in lines.columns)]
    if "edge" in lines.columns:
        edge = pl.col("edge")
        unended = lines.filter(edge.is_not_null()).sort("start_time", maintain_order=True)
        lines = pl.concat(
            [
                lines.filter(edge.is_null()),
                _end_states(unended.filter(edge == "state"), notes),
                _pair(unended.filter(edge.is_in(["raised", "cleared"])), notes),
            ]
        )
    return lines.select(columns).sort("turbine", "start_time", maintain_order=True), notes.all()


def _end_states(states: pl.DataFrame, notes: Notes) -> pl.DataFrame:
    following = pl.col("start_time").shift(-1).over("turbine")
    states = states.with_columns(pl.col("end_time").fill_null(following))
    notes.count("last states of a turbine, left open", states["end_time"].null_count())
    return states


def _pair(lines: pl.DataFrame, notes: Notes) -> pl.DataFrame:
    """Ends each raised line at the next cleared line of the same turbine and alarm."""
    # Without a code the text identifies the alarm, less any readings in it.
    text = pl.col("message").str.to_lowercase().str.replace_all(r"[:=]\s*-?[\d.,]+", "")
    alarm = [pl.col("turbine"), pl.coalesce("code", text).alias("alarm")]
    is_raised = pl.col("edge") == "raised"
    # Raised and cleared in one second: a blip if the alarm was off, a restart if it was on.
    is_tied = pl.col("edge").n_unique().over(*alarm, "start_time") > 1
    lines = lines.with_columns(_untied=pl.when(~is_tied).then(is_raised))
    was_on = pl.col("_untied").forward_fill().over(alarm).fill_null(False)
    lines = lines.sort("start_time", is_raised == was_on, maintain_order=True).drop("_untied")
    cleared_at = pl.when(~is_raised).then("start_time").backward_fill().over(alarm)
    follows_raised = is_raised.shift(1, fill_value=False).over(alarm)
    notes.count(
        "cleared lines with no raised line before them, dropped",
        lines.filter(~is_raised & ~follows_raised).height,
    )
    notes.count(
        "alarms raised again before they were cleared, given the same end",
        lines.filter(is_raised & follows_raised).height,
    )
    events = lines.with_columns(pl.col("end_time").fill_null(cleared_at)).filter(is_raised)
    notes.count("cleared lines that became the end of their alarm", events["end_time"].count())
    notes.count("alarms raised and never cleared, left open", events["end_time"].null_count())
    return events
