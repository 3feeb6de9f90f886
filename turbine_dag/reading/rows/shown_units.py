"""Checks a file's units against its values, and converts where only the values show them."""

from collections.abc import Collection, Iterable, Iterator

import polars as pl

from turbine_dag.errors import InputError
from turbine_dag.reading.lexicon.units import TEMPERATURES, convert, units_shown_by_values
from turbine_dag.reading.meaning.findings import Findings
from turbine_dag.reading.meaning.signal_names import unit_of
from turbine_dag.reading.notes import quoted

_ROWS_TO_DOUBT_A_UNIT = 1000


def in_our_units(batches: Iterable[pl.DataFrame], findings: Findings) -> Iterator[pl.DataFrame]:
    """Converts signals of no stated unit whose values cannot be in ours."""
    shown: dict[str, str] | None = None
    for batch in batches:
        names = set(findings.without_unit.values()).intersection(batch.columns)
        found = _shown_in(batch, names)
        if shown is None:
            shown = found
            findings.units |= shown
            _doubt_power_unit(batch, findings)
        for name in sorted(names):
            group = TEMPERATURES if unit_of(name) == "°C" else name
            unit = shown.get(group, unit_of(name))
            is_other = found.get(group, unit) not in (unit, "°C")  # A winter in °F looks like °C.
            if is_other and batch.height > _ROWS_TO_DOUBT_A_UNIT:
                raise InputError(
                    f"some values of {name} look like {found[group]} and others like {unit}. "
                    "Give the unit in `units`, or split the file where it changes."
                )
            if unit != unit_of(name):
                findings.notes.assume(
                    f"values of {group} can only be in {unit} and are converted; "
                    "`units` overrules that"
                )
                batch = batch.with_columns(convert(batch[name], unit, name))
        yield batch


def _shown_in(batch: pl.DataFrame, names: Collection[str]) -> dict[str, str]:
    if not names:
        return {}
    return units_shown_by_values(batch.gather_every(batch.height // 2000 + 1), names)


def _doubt_power_unit(batch: pl.DataFrame, findings: Findings) -> None:
    """`units` may have been written for other files of the source than this one."""
    label, unit = findings.signals.get("power_kw", ("", None))
    if unit in (None, "kW") or "power_kw" not in batch.columns:
        return
    converted = _shown_in(batch, ["power_kw"]).get("power_kw", "")
    if off := {"MW": "small", "W": "large"}.get(converted):
        findings.notes.assume(
            f"read as {unit}, {quoted(label)} is a thousand times too {off} for a turbine; "
            "if this file has another unit, give it a source with its own `units`"
        )
