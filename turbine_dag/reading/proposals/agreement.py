"""Groups a source's files by what they show, so that no file is read by another's guess."""

import glob
import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from turbine_dag.reading.lexicon.units import TEMPERATURES
from turbine_dag.reading.meaning.findings import Findings
from turbine_dag.reading.notes import quoted
from turbine_dag.reading.proposals.survey import ColumnSurvey, Trial
from turbine_dag.reading.settings import Source

Facts = dict[tuple[str, str], str]
"""What a file shows, by setting and, for `units` and `map`, by column. It is silent on the rest."""

UNSTATED = ""
"""A zone that a file does not state, a column that is not placed, a log of no named style."""


@dataclass
class Group:
    """Files that do not contradict each other."""

    files: list[Path] = field(default_factory=list)
    facts: Facts = field(default_factory=dict)


def groups_of(source: Source, columns: ColumnSurvey, trial: Trial) -> list[Group]:
    """At least one group, the largest first."""
    # A month with no line for running is still a log of states, if another such file has one.
    of_states = {
        columns.headers.get(path)
        for path, findings in trial.findings.items()
        if findings.log_style == "state_changes"
    }
    in_fahrenheit = {
        f.first_month for f in trial.findings.values() if f.units.get(TEMPERATURES) == "°F"
    }
    groups: list[Group] = []
    for path, findings in trial.findings.items():
        facts = dict(_shown(source, findings))
        if _may_be_a_winter_in_fahrenheit(findings) and findings.first_month not in in_fahrenheit:
            del facts["units", TEMPERATURES]
        header = columns.headers.get(path, ())
        if header in of_states:
            facts["log_style", ""] = "state_changes"
        for label, name in columns.names_by_header.get(header, {}).items():
            facts["map", label] = name or UNSTATED
        group = next((group for group in groups if not _clashes(group.facts, facts)), None)
        if group is None:
            groups.append(group := Group())
        group.files.append(path)
        group.facts |= facts
    return sorted(groups, key=lambda group: (-len(group.files), _oddities(group))) or [Group()]


def _shown(source: Source, findings: Findings) -> Iterator[tuple[tuple[str, str], str]]:
    for setting, values in (("date_order", findings.date_orders), ("decimal", findings.decimals)):
        if len(values) == 1:
            yield (setting, ""), min(values)
    if findings.stamps:
        yield ("stamps", ""), findings.stamps
    if source.kind == "events":
        yield ("log_style", ""), findings.log_style or UNSTATED
    if source.timezone is None and findings.uses_timezone:
        yield ("timezone", ""), UNSTATED
    elif source.timezone is None and findings.stated_zone not in (None, 0, "UTC"):
        yield ("timezone", ""), str(findings.stated_zone)
    # By column, so that a later file whose header states a unit is not overruled.
    for label, name in findings.without_unit.items():
        if name in findings.units:
            yield ("units", label), findings.units[name]
    if TEMPERATURES in findings.units:
        yield ("units", TEMPERATURES), findings.units[TEMPERATURES]


def _may_be_a_winter_in_fahrenheit(findings: Findings) -> bool:
    """With no oil or bearing to go by, only another file of the same season can tell."""
    has_parts = any(re.search("oil|bearing", name) for name in findings.without_unit.values())
    return findings.units.get(TEMPERATURES) == "°C" and not has_parts


def _oddities(group: Group) -> int:
    return sum(value in ("end", "W", "MW", "°F", "K") for value in group.facts.values())


def _clashes(one: Facts, other: Facts) -> list[tuple[str, str]]:
    return [fact for fact, value in other.items() if one.get(fact, value) != value]


def disputes(groups: Sequence[Group]) -> dict[tuple[str, str], list[str]]:
    """What the groups disagree on, each with its values."""
    values: dict[tuple[str, str], dict[str, None]] = defaultdict(dict)
    for group in groups:
        for fact, value in group.facts.items():
            values[fact][value] = None
    return {fact: list(shown) for fact, shown in values.items() if len(shown) > 1}


def in_words(disputed: Mapping[tuple[str, str], Sequence[str]]) -> str:
    return "; ".join(
        f"`{setting}`{column and ' of ' + quoted(column)} "
        f"({' or '.join(value or 'none' for value in values)})"
        for (setting, column), values in disputed.items()
    )


def patterns_for(group: Group, files: Sequence[Path]) -> list[tuple[Path, list[Path]]]:
    """Few paths that name the group's files and no other of `files`, each with its matches."""
    patterns: list[tuple[Path, list[Path]]] = []
    named: set[Path] = set()
    texts, members = {file: file.as_posix() for file in files}, set(group.files)
    for path in group.files:
        if path in named:
            continue
        pattern, matches = path, [path]
        for cut in (0, *(gap.end() for gap in re.finditer(r"[\W_]", path.name))):
            start = path.name[:cut]
            prefix = texts[path].removesuffix(path.name) + start
            alike = [file for file, text in texts.items() if text.startswith(prefix)]
            if len(alike) > 1 and members.issuperset(alike) and not glob.has_magic(texts[path]):
                pattern, matches = path.parent / f"{start}*" if start else path.parent, alike
                break
        patterns.append((pattern, matches))
        named.update(matches)
    return patterns
