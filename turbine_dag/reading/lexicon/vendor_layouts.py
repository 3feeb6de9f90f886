"""Vendor layouts: data files that give a vendor's column names in our terms."""

import tomllib
from collections.abc import Callable, Sequence
from functools import cache, cached_property
from pathlib import Path

from pydantic import ValidationError

from turbine_dag.errors import InputError
from turbine_dag.reading.lexicon.units import split_unit
from turbine_dag.reading.lexicon.vocabulary import key
from turbine_dag.reading.settings import Kind, Source, Stamps
from turbine_dag.section import StrictModel


class Layout(StrictModel):
    name: str
    description: str = ""
    kinds: tuple[Kind, ...]
    columns: dict[str, str]
    """The vendor's names, each with ours."""
    units: dict[str, str] = {}  # noqa: RUF012 (pydantic copies defaults)
    """Units by the vendor's name, where they are neither ours nor given in the header."""
    stamps: Stamps = "start"
    """`end` if the vendor's SCADA or weather times mark the end of their interval."""

    @cached_property
    def names(self) -> dict[str, str]:
        return {key(column): name for column, name in self.columns.items()}

    @cached_property
    def units_by_key(self) -> dict[str, str]:
        return {key(column): unit for column, unit in self.units.items()}


GENERIC = Layout(name="generic", kinds=(), columns={})
"""No vendor's: our own names and the common ones, which every layout falls back on."""


def layouts_for(source: Source, folder: Path | None) -> list[Layout]:
    """The layouts that a source's files may have. The farm's own replace built-in namesakes."""
    own = _load_folder(folder) if folder else {}
    known = own | {name: layout for name, layout in _built_in().items() if name not in own}
    fitting = {name: layout for name, layout in known.items() if source.kind in layout.kinds}
    if source.layout is None:
        return list(fitting.values())
    fitting.setdefault(GENERIC.name, GENERIC)
    if source.layout not in fitting:
        raise InputError(
            f"there is no {source.kind} layout {source.layout!r}. "
            f"Set `layout` to one of {', '.join(fitting)}."
        )
    return [fitting[source.layout]]


def stamps_of(source: Source, in_header: Stamps | None, layout: Layout) -> Stamps:
    """What a table's times mark: as the source says, or else their header, or else the layout."""
    return source.stated_stamps or in_header or layout.stamps


def best_layout(
    layouts: Sequence[Layout], header: Sequence[str], is_common: Callable[[str], bool]
) -> Layout:
    """The layout that names the most columns, if it adds to or matches what common names do."""
    keys = {name: {key(name), key(split_unit(name)[0])} for name in header}
    common = set(filter(is_common, header))

    def named(layout: Layout) -> set[str]:
        return {name for name, forms in keys.items() if not forms.isdisjoint(layout.names)}

    def fits(layout: Layout) -> bool:
        found = named(layout)
        if found - common:
            return 2 * len(found) > len(common) or len(found - common) > 1
        return len(found) == len(layout.names)

    return max(filter(fits, layouts), key=lambda layout: len(named(layout)), default=GENERIC)


@cache
def _built_in() -> dict[str, Layout]:
    return _load_folder(Path(__file__).parents[1] / "layouts")


def _load_folder(folder: Path) -> dict[str, Layout]:
    return {path.stem: _load(path) for path in sorted(folder.glob("[!.]*.toml"))}


def _load(path: Path) -> Layout:
    try:
        return Layout.model_validate(
            tomllib.loads(path.read_text("utf-8-sig")) | {"name": path.stem}
        )
    except ValidationError as error:
        first = error.errors()[0]
        problem = f"{'.'.join(map(str, first['loc']))}: {first['msg']}"
    except (OSError, ValueError) as error:
        problem = str(error)
    raise InputError(f"the layout {path} cannot be used ({problem}). Correct or remove it.")
