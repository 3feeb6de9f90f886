"""All of a farm's Dagster definitions, to serve alone or to merge with others."""

import re
from functools import cache
from pathlib import Path

import dagster as dg

from turbine_dag.errors import InputError
from turbine_dag.farm.location import settings_file

from .adapter.defined import defined
from .adapter.scope import Scope
from .automation.daemon import automation
from .automation.jobs import jobs_by_hand


def farm_definitions(folder: Path | str, key_prefix: str) -> dg.Definitions:
    """A farm's assets, checks, jobs and automation, for `dagster.Definitions.merge`.

    Asset keys start with `key_prefix`, and every other name with it and an underscore. The
    deployment's other runs are never waited for, reported or deleted.
    """
    if not re.fullmatch(r"[A-Za-z][A-Za-z0-9_]*", key_prefix):
        raise InputError(
            f"key_prefix {key_prefix!r}: use letters, digits and _, starting with a letter."
        )
    folder = Path(folder).resolve()
    settings_file(folder)
    return definitions_of(Scope(folder, key_prefix))


@cache
def definitions_of(scope: Scope) -> dg.Definitions:
    farm, by_hand = defined(scope), jobs_by_hand(scope)
    forms = dg.Definitions(jobs=by_hand.values())
    return dg.Definitions.merge(farm.definitions, forms, automation(farm, by_hand["retrain"]))
