"""Remarks on the settings of a source that cannot apply to a table, so that none fails silently."""

from turbine_dag.reading.rows.times_and_turbines import Table


def note_idle_settings(table: Table) -> None:
    source = table.source
    is_series = source.kind in ("scada", "weather")
    has_turbines = source.kind != "weather" and "turbine" not in table.columns.roles
    idle = {
        "stamps": (source.stated_stamps and not is_series, f"on {source.kind}"),
        "log_style": (source.log_style and source.kind != "events", f"on {source.kind}"),
        "components": (source.components and source.kind != "scada", f"on {source.kind}"),
        "sheet": (source.sheet and not table.part.endswith(source.sheet), "outside workbooks"),
        "turbine": (source.turbine and not has_turbines, "where a column names the turbine"),
        "turbine_pattern": (
            source.turbine_pattern and (source.turbine or not has_turbines),
            "where a column or `turbine` names the turbine",
        ),
    }
    for name, (is_idle, where) in idle.items():
        if is_idle:
            is_of_weather = source.kind == "weather" and name.startswith("turbine")
            table.notes.assume(f"`{name}` has no effect {'on weather' if is_of_weather else where}")
