"""Settings of the marts. Each field reaches dbt as a variable of the same name."""

from typing import Annotated

from pydantic import StringConstraints

from turbine_dag.section import Section


class MartSettings(Section):
    """Availability, lost energy and the measured power curve."""

    heading = "marts"

    reduced_output_phrases: tuple[
        Annotated[str, StringConstraints(strip_whitespace=True, min_length=1)], ...
    ] = (
        "curtail",
        "derat",
        "de-rat",
        "power limit",
        "power reduc",
        "p reduction",
        "reduced power",
        "externally reduced",
    )
    """An alarm that does not stop the turbine holds its output down if its message has one of
    these at the start of a word, in any case."""
