"""Receipts: what each step last built, and from what. They tell what is out of date."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Literal

from pydantic import TypeAdapter

from turbine_dag.lake.atomic import write_atomically
from turbine_dag.lake.marks import FileMark, digest
from turbine_dag.lake.names import Partition, escape_name, unescape_name
from turbine_dag.lake.records import RecordReader

State = Literal["ok", "partial", "skipped", "failed"]


@dataclass(frozen=True)
class Receipt:
    inputs: str
    """Fingerprint of the code, settings and data that went in."""
    outputs: dict[str, dict[str, FileMark]]
    """For each asset, its files by their path within the farm."""
    state: State = "ok"
    reason: str | None = None
    notes: Sequence[tuple[str, int]] = ()
    metadata: Mapping[str, str | int | float | None] = field(default_factory=dict)
    failed: Mapping[str, str] = field(default_factory=dict)
    """Why each asset failed, if the step's others were built."""
    failed_checks: Mapping[str, str] = field(default_factory=dict)
    """Why each of its dbt tests did not pass."""

    def version(self, asset: str) -> str:
        """Changes only when what a reader of the asset would see changes."""
        if asset not in self._versions:
            files = {path: mark.digest for path, mark in self.outputs.get(asset, {}).items()}
            self._versions[asset] = digest(files, self.state, self.reason, self.notes)
        return self._versions[asset]

    def paths(self) -> set[str]:
        return {path for files in self.outputs.values() for path in files}

    def is_intact(self, farm_folder: Path) -> bool:
        return all(
            mark.matches(f"{farm_folder}/{path}")
            for files in self.outputs.values()
            for path, mark in files.items()
        )

    @cached_property
    def _versions(self) -> dict[str, str]:
        return {}


_BY_MONTH = TypeAdapter(dict[str, Receipt])
_READER = RecordReader(_BY_MONTH)


@dataclass(frozen=True)
class Receipts:
    """One JSON file for each step and turbine, so that turbines can be built side by side."""

    folder: Path

    def load(self, step: str, turbine: str | None = None) -> dict[Partition, Receipt]:
        if turbine is None:
            paths = sorted((self.folder / step).glob("of-*.json"))
        else:
            paths = [self._path(step, turbine)]
        turbines = {path: unescape_name(path.stem.removeprefix("of-")) for path in paths}
        return {
            Partition(name, month): receipt
            for path, name in turbines.items()
            for month, receipt in _read(path).items()
        }

    def update(self, step: str, changes: Mapping[Partition, Receipt | None]) -> None:
        """Record receipts; None removes one."""
        by_turbine: dict[str, dict[str, Receipt | None]] = {}
        for partition, receipt in changes.items():
            by_turbine.setdefault(partition.turbine, {})[partition.month] = receipt
        for turbine, changed in by_turbine.items():
            path = self._path(step, turbine)
            kept = {month: r for month, r in sorted((_read(path) | changed).items()) if r}
            write_atomically(path, _BY_MONTH.dump_json(kept))

    def expire(self, step: str, partitions: Iterable[Partition] | None = None) -> None:
        """Make a step, or some partitions of it, out of date. Its files stay until rebuilt."""
        receipts = self.load(step)
        chosen = receipts.keys() if partitions is None else receipts.keys() & set(partitions)
        self.update(step, {p: replace(receipts[p], inputs="") for p in chosen})

    def _path(self, step: str, turbine: str) -> Path:
        return self.folder / step / f"of-{escape_name(turbine)}.json"


def _read(path: Path) -> dict[str, Receipt]:
    return _READER.read(path) or {}  # Without a receipt, the work is done again.
