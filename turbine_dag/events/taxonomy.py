"""The alarm taxonomy: ordered rules, read from data files, that say what an alarm means."""

from pathlib import Path

from turbine_dag.events.edits import sheet_rules
from turbine_dag.events.rules import BuiltInRule, Rule
from turbine_dag.section import StrictModel
from turbine_dag.toml_file import read_toml, validate

__all__ = ["FOLDER", "Rule", "load_taxonomy"]

FOLDER = "taxonomy"
"""Where a farm keeps its own."""
_BUILT_IN = Path(__file__).parent / "taxonomies"


class _TaxonomyFile(StrictModel):
    rule: list[object]


def load_taxonomy(user_folder: Path | None = None) -> list[Rule]:
    """The user's edits in spreadsheets, their rule files, then ours, each in order of file name."""
    own = [*sheet_rules(user_folder), *_rules_in(user_folder, Rule)] if user_folder else []
    return [*own, *_rules_in(_BUILT_IN, BuiltInRule)]


def _rules_in(folder: Path, kind: type[Rule]) -> list[Rule]:
    return [
        validate(kind, entry, f"{path}, [[rule]] number {number}")
        for path in sorted(folder.glob("*.toml"))
        for number, entry in enumerate(validate(_TaxonomyFile, read_toml(path), str(path)).rule, 1)
    ]
