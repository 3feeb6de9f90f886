"""What every forecast says in the same words."""

import polars as pl

from turbine_dag.report.blocks import Link, Text
from turbine_dag.wording import first_few


def raised_chances(title: str, page: str, findings: pl.DataFrame) -> Link:
    """A forecast's line on the front page."""
    if findings.is_empty():
        return Link(title, f"{page}.html", "no turbine's chance is clearly raised.")
    turbines = first_few(findings["turbine"].to_list())
    return Link(title, f"{page}.html", f"the chance is clearly raised for {turbines}.")


def turbine_chance(event: str, chance: str, usual: str, is_trusted: bool, is_raised: bool) -> Text:
    """A forecast's sentence on a turbine's page."""
    text = f"The chance of {event} is {chance}."
    if usual:
        text += f" Usual on this farm: {usual}."
    if not is_trusted:
        text += " The model has not been shown to beat that usual rate."
    return Text(text, "caution" if is_trusted and is_raised else "plain")
