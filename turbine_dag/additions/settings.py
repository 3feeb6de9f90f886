from typing import Annotated

from pydantic import StringConstraints

from turbine_dag.section import Section


class AdditionSettings(Section):
    """The farm's own code."""

    heading = "additions"

    analyses: tuple[
        Annotated[str, StringConstraints(pattern=r"^[A-Za-z]\w*(\.[A-Za-z_]\w*)*$")], ...
    ] = ()
    """Python packages or modules to run with ours, by the name that imports them. Each is in the
    farm's folder, or installed."""
