"""Finds the steps that `--select` means, in Dagster's syntax: `raw_scada+`, `group:marts`."""

import warnings
from collections.abc import Sequence

import dagster as dg

from turbine_dag.errors import InputError
from turbine_dag.toml_file import suggest

from ..staleness.declaration import Step
from .defined import Defined
from .factory import define_assets


def selected_steps(defined: Defined, selection: Sequence[str]) -> list[Step]:
    graph = defined.graph
    texts = [part.strip() for entry in selection for part in entry.split(",")]
    if set(texts) <= set(graph.asset_names):
        return [step for step in graph.steps if step in map(graph.producer, texts)]
    # The drawn graph leaves out edges that others imply, but `+` follows them all.
    definitions = [define_assets(defined.scope, step, None, step.reads) for step in graph.steps]
    keys: set[dg.AssetKey] = set()
    for text in texts:
        is_bare = text in graph.asset_names
        query = defined.scope.key(text).to_user_string() if is_bare else text
        try:
            with warnings.catch_warnings(action="ignore", category=dg.BetaWarning):
                found = dg.AssetSelection.from_string(query).resolve(definitions)
        except Exception:  # The parser's errors have no common base.
            found = set()
        if not found:
            remedy = suggest(text, graph.asset_names)
            raise InputError(f"--select {text} names no asset. {remedy}")
        keys |= found
    return [step for step in graph.steps if keys.intersection(defined.keys([step]))]
