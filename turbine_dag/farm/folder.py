"""A farm: one folder with its settings, lake, models, Dagster instance and report."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self, TypeVar, cast

from turbine_dag import discovery
from turbine_dag.additions.analyses import Addition, load_analysis
from turbine_dag.additions.dbt_files import dbt_version
from turbine_dag.additions.settings import AdditionSettings
from turbine_dag.errors import InputError
from turbine_dag.farm.location import settings_file
from turbine_dag.lake.bundles import Bundles
from turbine_dag.lake.store import Lake
from turbine_dag.reading.settings import Source
from turbine_dag.section import Section
from turbine_dag.toml_file import read_toml, suggest, validate

SomeSection = TypeVar("SomeSection", bound=Section)

FARM_VARIABLE = "TURBINE_DAG_FARM"
"""The environment variable that tells the Dagster definitions which farm they serve."""
SERVED_VARIABLE = "TURBINE_DAG_SERVES_PAGES"
"""Set by `turbine-dag ui`, whose web server also has the report and the manual."""


@dataclass(frozen=True)
class Farm:
    folder: Path
    sources: tuple[Source, ...]
    sections: Mapping[str, Section]
    additions: tuple[Addition, ...] = ()
    """Its own analyses."""
    dbt_version: str = ""
    """Of its own dbt models; empty if it has none."""

    @classmethod
    def open(cls, folder: Path | str) -> Self:
        """Read and check the farm's settings and its lake's format. Imports its additions."""
        folder = Path(folder).resolve()
        path = settings_file(folder)
        document = read_toml(path)
        sources = _sources(document.pop("source", []), path)
        named = validate(AdditionSettings, document.get("additions", {}), f"{path}, [additions]")
        additions = tuple(load_analysis(folder, name) for name in dict.fromkeys(named.analyses))
        known = discovery.sections() | {s.heading: s for a in additions for s in a.sections}
        # An unknown heading may be that of an addition that cannot be loaded, which fails alone.
        is_all_known = not any(addition.problem for addition in additions)
        for heading in document.keys() - known.keys() if is_all_known else ():
            remedy = _belongs_elsewhere(heading) or suggest(heading, [*known, "source"])
            raise InputError(f"{path}: there is no section [{heading}]. {remedy}")
        sections = {
            heading: validate(section, document.get(heading, {}), f"{path}, [{heading}]")
            for heading, section in known.items()
        }
        farm = cls(folder, sources, sections, additions, dbt_version(folder))
        farm.lake.check_format()
        return farm

    def settings(self, section: type[SomeSection]) -> SomeSection:
        return cast(SomeSection, self.sections[section.heading])

    @property
    def lake(self) -> Lake:
        return Lake(self.folder / "lake")

    @property
    def bundles(self) -> Bundles:
        return Bundles(self.lake, self.cache / "bundles")

    @property
    def models(self) -> Path:
        return self.folder / "models"

    @property
    def report(self) -> Path:
        return self.folder / "report" / "index.html"

    @property
    def dagster_home(self) -> Path:
        return self.folder / "dagster"

    @property
    def cache(self) -> Path:
        """Holds only what can be rebuilt."""
        return self.folder / "cache"

    @property
    def run_lock(self) -> Path:
        """Held by the command that is updating the farm."""
        return self.cache / "run.lock"


def _sources(entries: Any, path: Path) -> tuple[Source, ...]:
    if not isinstance(entries, list):
        raise InputError(f"{path}: write each source under [[source]], with double brackets.")
    sources = []
    for number, entry in enumerate(entries, 1):
        place = f"{path}, [[source]] number {number}"
        for name in entry if isinstance(entry, dict) else ():
            if name not in Source.model_fields and (remedy := _belongs_elsewhere(name)):
                raise InputError(f"{place}: {remedy}")
        sources.append(validate(Source, entry, place))
    return tuple(sources)


def _belongs_elsewhere(name: str) -> str | None:
    """The remedy for a setting that was uncommented without its heading."""
    headings = [f"[{h}]" for h, known in discovery.sections().items() if name in known.model_fields]
    return f"`{name}` belongs under the heading {' or '.join(headings)}." if headings else None
