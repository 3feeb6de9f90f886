"""Says which turbine's signal each column of a wide file, or tag of a long one, holds."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import PurePosixPath

from turbine_dag.errors import InputError
from turbine_dag.reading import limits
from turbine_dag.reading.lexicon.vendor_layouts import Layout
from turbine_dag.reading.lexicon.vocabulary import ROLES, key
from turbine_dag.reading.meaning.signal_names import IGNORE, Meaning, Namer, safe_name
from turbine_dag.reading.meaning.turbine_origin import split_turbines
from turbine_dag.reading.notes import quoted
from turbine_dag.reading.rows.times_and_turbines import Table
from turbine_dag.signals import registry


@dataclass(frozen=True)
class Channel:
    label: str
    """The header or tag, less any turbine in it."""
    name: str
    unit: str | None
    turbine: str | None
    is_known: bool


class Channels:
    """Names a table's signals. A label keeps one name across turbines and batches."""

    def __init__(self, table: Table) -> None:
        self._table = table
        self._namer = table.columns.namer
        self._names: dict[str, str] = {}
        source = table.source
        has_turbine = "turbine" in table.columns.roles or source.turbine or source.turbine_pattern
        self._may_be_wide = source.kind == "scada" and not has_turbine
        self._has_map = bool(source.map or source.components)
        self.is_wide = False

    @property
    def layout(self) -> Layout:
        return self._namer.layout

    def of(self, headers: Sequence[str], units: Sequence[str]) -> list[Channel | None]:
        """A channel for each header; none for one that is ignored or, in a wide file, nobody's."""
        split = split_turbines(set(headers), self._is_signal) if self._may_be_wide else {}
        self.is_wide = self.is_wide or bool(split)
        pairs = [split.get(header, (None, header)) for header in headers]
        labels = [label or (self._sole_signal() if turbine else "") for turbine, label in pairs]
        if split or "tag" in self._table.columns.roles:
            self._choose_layout(labels)
        meanings = [
            self._mapped(header, unit) or self._meaning(label, unit)
            for header, label, unit in zip(headers, labels, units, strict=True)
        ]
        channels: list[Channel | None] = [None] * len(headers)
        taken: dict[str | None, set[str]] = defaultdict(set)
        # One tag may come in two units; two columns are two things.
        by_tag: dict[str, Channel] = {}
        for at in sorted(
            range(len(headers)), key=lambda i: m.rank if (m := meanings[i]) else (9, 0)
        ):
            meaning, turbine = meanings[at], pairs[at][0]
            if (meaning and meaning.name == IGNORE) or (self.is_wide and not turbine):
                continue
            if same := by_tag.get(headers[at]):
                channel = replace(same, unit=meaning.unit if meaning and same.is_known else None)
            elif meaning and (meaning.is_mapped or meaning.name not in taken[turbine]):
                channel = Channel(labels[at], meaning.name, meaning.unit, turbine, True)
            else:
                name = self._own_name(labels[at], taken[turbine])
                channel = Channel(labels[at], name, None, turbine, False)
                if meaning:
                    self._table.notes.assume(
                        f"{quoted(labels[at])} is a second column for {meaning.name} and is kept "
                        f"as {name}; `map` chooses between them"
                    )
            taken[turbine].add(channel.name)
            channels[at] = channel
            if "tag" in self._table.columns.roles:
                by_tag[headers[at]] = channel
        return channels

    def _own_name(self, label: str, taken: set[str]) -> str:
        name = self._names.get(label)
        if name is None or name in taken:
            name = safe_name(
                label, {*taken, *self._names.values(), *self._table.source.map.values()}
            )
            self._names.setdefault(label, name)
            if len(self._names) > limits.SIGNALS:
                raise InputError(
                    f"it has over {limits.SIGNALS:,} signals, the limit. Export fewer."
                )
        return name

    def _mapped(self, header: str, unit: str) -> Meaning | None:
        meaning = self._meaning(header, unit) if self._has_map else None
        return meaning if meaning and meaning.is_mapped else None

    def _meaning(self, label: str, unit: str) -> Meaning | None:
        meaning = self._namer.meaning(label, unit)
        return None if meaning and meaning.name in ROLES[self._namer.kind] else meaning

    def _is_signal(self, label: str) -> bool:
        in_layout = any(
            layout.names.get(key(label)) in registry() for layout in self._table.layouts
        )
        return in_layout or self._meaning(label, "") is not None

    def _choose_layout(self, labels: Sequence[str]) -> None:
        """The vendor's names were hidden behind turbines or in cells when the header was judged."""
        if not self._namer.layout.columns:
            self._namer = Namer.for_headers(
                list(set(labels)), self._table.source, self._table.layouts
            )
            self._table.findings.layouts.add(self._namer.layout.name)

    def _sole_signal(self) -> str:
        """What a table holds whose columns are named by turbine alone."""
        table = self._table
        for label in ("value", PurePosixPath(table.part).stem, table.path.name.split(".")[0]):
            for form in (label, re.sub(r"[\W_]*\d{4}[\d\W_]*$", "", label)):
                if self._is_signal(form):
                    return form
        raise InputError(
            "it has a column for each turbine, but does not say of which signal. "
            "Say so with `map`, as in --map 'value=power_kw'."
        )
