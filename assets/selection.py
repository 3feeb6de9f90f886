"""Finds the steps that `--select` means, in Dagster's syntax: `raw_scada+`, `group:marts`."""

import warnings
from collections.abc import Iterator, Sequence

import dagster as dg

from turbine_dag.errors import InputError
from turbine_dag.toml_file import suggest

from .defined import asset_keys, assets_of
from .graph import graph
from .step import Step


def selected_steps(selection: Sequence[str]) -> list[Step]:
    assets = dg.Definitions(assets=list(_specs_with_every_edge())).resolve_asset_graph()
    keys: set[dg.AssetKey] = set()
    for text in (part.strip() for entry in selection for part in entry.split(",")):
        try:
            with warnings.catch_warnings(action="ignore", category=dg.BetaWarning):
                found = dg.AssetSelection.from_string(text).resolve(assets)
        except Exception:  # The parser's errors have no common base.
            found = set()
        if not found:
            remedy = suggest(text, graph().asset_names)
            raise InputError(f"--select {text} names no asset. {remedy}")
        keys |= found
    return [step for step in graph().steps if keys.intersection(asset_keys([step]))]


def _specs_with_every_edge() -> Iterator[dg.AssetSpec]:
    """The drawn graph leaves out edges that others imply, but `+` follows them all."""
    for step in graph().steps:
        for spec in (spec for assets in assets_of(step) for spec in assets.specs):
            is_main = not step.define and spec.key == dg.AssetKey(step.writes[0].name)
            yield spec.replace_attributes(deps=[a.name for a in step.reads]) if is_main else spec
