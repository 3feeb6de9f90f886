"""What a step is written with."""

from collections.abc import Callable, Sequence
from typing import Any

from turbine_dag.section import Section

from .given import Given
from .staleness.declaration import Asset, Files, Output, Step, StepFailedError, WarningCheck

__all__ = ["Asset", "Files", "Output", "Step", "StepFailedError", "WarningCheck", "step"]


def step(
    *,
    group: str,
    writes: Sequence[Asset],
    reads: Sequence[Asset] = (),
    settings: Sequence[type[Section]] = (),
    **options: Any,
) -> Callable[[Callable[[Given], Any]], Step]:
    """Declare a function as a step; the options are the other fields of `Step`."""
    return lambda compute: Step(compute, group, writes, reads, settings, **options)
