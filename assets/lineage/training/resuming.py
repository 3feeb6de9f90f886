"""Gives a step that may train for hours a journal in the farm's cache."""

import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from turbine_dag.farm.versions import code_version
from turbine_dag.lake.marks import digest
from turbine_dag.lake.store import WHOLE_FARM

from ...given import Given

if TYPE_CHECKING:
    from turbine_dag.modelling.journal import Journal


@contextmanager
def long_training(given: Given, budget: str) -> Iterator["Journal"]:
    """What was fitted on other data, settings or code is dropped, and so is all once it is done."""
    from turbine_dag.modelling.journal import Journal

    if budget == "quick":
        yield Journal()
        return
    folder = given.state.farm.cache / "training" / given.step.name
    version = digest(given.state.fingerprints(given.step)[WHOLE_FARM], code_version())
    if not (folder / version).exists():
        shutil.rmtree(folder, ignore_errors=True)
        folder.mkdir(parents=True)
        (folder / version).touch()
    yield Journal(folder, given.step.name)
    shutil.rmtree(folder, ignore_errors=True)
