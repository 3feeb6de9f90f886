"""Says which analyses are the poorer for the columns that are missing or not placed."""

from collections.abc import Collection, Iterator

from turbine_dag.reading.meaning.name_parts import name_parts
from turbine_dag.reading.notes import listed
from turbine_dag.reading.rows.logbooks import component_in
from turbine_dag.reading.settings import Kind
from turbine_dag.signals import known_signals

_FROM_POWER = "operating states, lost energy, the power curve and early warning"
_NEEDED: dict[Kind, dict[str, str]] = {
    "scada": {
        "wind_speed_ms": _FROM_POWER,
        "power_kw": _FROM_POWER,
        "ambient_temp_c": "early warning and the power curve's correction for air density",
    },
    "weather": dict.fromkeys(
        ("wind_speed_ms", "ambient_temp_c", "relative_humidity_pct"), "the weather rules"
    ),
    "events": {"message": "the causes of stops and the fault forecast"},
    "failures": {},
}
_PASSED_OVER: dict[Kind, str] = {
    "scada": "kept under their own names if numeric, but not watched or charted",
    "weather": "kept under their own names if numeric, but not used by the weather rules",
    "events": "left out, so they help to classify no stop",
    "failures": "left out",
}


def unplaced_lines(
    kind: Kind, unplaced: Collection[str], placed: Collection[str], most: int
) -> Iterator[str]:
    """`placed` holds our names for the other columns, and `most` is how many to show."""
    if not placed:  # Nothing could be read, which is said elsewhere.
        return
    if unplaced:
        yield f"not recognised, {_PASSED_OVER[kind]}: {listed(unplaced, most)}"
    missing: dict[str, list[str]] = {}
    for name, analyses in _NEEDED[kind].items():
        if name not in placed and not (name == "message" and "status" in placed):
            missing.setdefault(analyses, []).append(name)
    remedy = "; `map` can name one" if unplaced else ""
    for analyses, names in missing.items():
        yield f"no column is {' or '.join(names)}, the worse for {analyses}{remedy}"
    if kind != "scada":
        return
    if unwatched := likely_components(unplaced):
        yield (
            "early warning and the control charts do not watch these temperatures until "
            f"`components` gives each a component: {listed(unwatched, most)}"
        )
    elif not any(entry.is_component_temperature for entry in known_signals(placed)):
        yield (
            "no column is a component's temperature, the worse for early warning, the control "
            f"charts and diagnosis{remedy and '; `map` or `components` can name one'}"
        )


def likely_components(labels: Collection[str]) -> dict[str, str]:
    """The labels that read as mean temperatures, each with the component that it seems to name."""
    names = {label: name_parts(label).parts for label in labels}
    return {
        label: component_in(label) or component_in(" ".join(sorted(parts, reverse=True))) or "other"
        for label, parts in names.items()
        if "temp" in parts and parts.isdisjoint({"extreme", "std", "ambient", "setpoint"})
    }
