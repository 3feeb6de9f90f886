"""Finds what the subpackages declare, so that adding an analysis edits no central list."""

import pkgutil
from collections.abc import Iterator
from functools import cache
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING

from turbine_dag.section import Section

if TYPE_CHECKING:
    from turbine_dag.schema import Table


def modules_of(package: ModuleType) -> Iterator[ModuleType]:
    for module in pkgutil.iter_modules(package.__path__):
        yield import_module(f"{package.__name__}.{module.name}")


@cache
def sections() -> dict[str, type[Section]]:
    """Every group of settings, by its heading in farm.toml."""
    return {
        value.heading: value
        for value in _declared_in("settings")
        if isinstance(value, type) and issubclass(value, Section) and value is not Section
    }


@cache
def tables() -> "dict[str, Table]":
    """Every table of the lake, by name."""
    from turbine_dag.schema import Table

    return {value.name: value for value in _declared_in("tables") if isinstance(value, Table)}


def _declared_in(module_name: str) -> Iterator[object]:
    root = Path(__file__).parent
    for path in [*root.glob(f"{module_name}.py"), *sorted(root.glob(f"*/{module_name}.py"))]:
        if path.parent.name != "assets":
            parts = path.relative_to(root).with_suffix("").parts
            yield from vars(import_module(".".join(("turbine_dag", *parts)))).values()
