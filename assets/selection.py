"""Finds the steps that `--select` means, in Dagster's syntax: `raw_scada+`, `group:marts`."""

import warnings
from collections.abc import Sequence

import dagster as dg

from turbine_dag.errors import InputError
from turbine_dag.toml_file import suggest

from .defined import asset_keys, assets_of
from .factory import define_assets
from .graph import graph
from .step import Step


def selected_steps(selection: Sequence[str]) -> list[Step]:
    definitions = [assets for step in graph().steps for assets in _with_every_edge(step)]
    keys: set[dg.AssetKey] = set()
    for text in (part.strip() for entry in selection for part in entry.split(",")):
        try:
            with warnings.catch_warnings(action="ignore", category=dg.BetaWarning):
                found = dg.AssetSelection.from_string(text).resolve(definitions)
        except Exception:  # The parser's errors have no common base.
            found = set()
        if not found:
            remedy = suggest(text, graph().asset_names)
            raise InputError(f"--select {text} names no asset. {remedy}")
        keys |= found
    return [step for step in graph().steps if keys.intersection(asset_keys([step]))]


def _with_every_edge(step: Step) -> Sequence[dg.AssetsDefinition]:
    """The drawn graph leaves out edges that others imply, but `+` follows them all."""
    return assets_of(step) if step.define else [define_assets(step, None, step.reads)]
