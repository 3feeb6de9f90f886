"""Receipts: what each step last built, and from what. They tell what is out of date."""

import hashlib
import json
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Literal, NamedTuple

from pydantic import BaseModel, TypeAdapter, ValidationError

from turbine_dag.lake.atomic import write_atomically
from turbine_dag.lake.names import Partition, escape_name, unescape_name

State = Literal["ok", "partial", "skipped", "failed"]


def digest(*values: object) -> str:
    """A short, stable fingerprint of plain data."""
    text = json.dumps(values, sort_keys=True, default=str)
    return hashlib.sha256(text.encode()).hexdigest()[:20]


def file_digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()[:20]


class FileMark(NamedTuple):
    """Enough to recognise a file again: quickly by size and time, else by its contents."""

    size: int
    mtime_ns: int
    digest: str

    @classmethod
    def of(cls, path: Path) -> "FileMark":
        status = path.stat()
        return cls(status.st_size, status.st_mtime_ns, file_digest(path))

    def matches(self, path: Path) -> bool:
        try:
            status = path.stat()
            return status.st_size == self.size and (
                status.st_mtime_ns == self.mtime_ns or file_digest(path) == self.digest
            )
        except OSError:
            return False


class Receipt(BaseModel):
    inputs: str
    """Fingerprint of the code, settings and data that went in."""
    outputs: dict[str, dict[str, FileMark]]
    """For each asset, its files by their path within the farm."""
    state: State = "ok"
    reason: str | None = None
    notes: list[tuple[str, int]] = []

    def version(self, asset: str) -> str:
        """Changes only when what a reader of the asset would see changes."""
        files = {path: mark.digest for path, mark in self.outputs.get(asset, {}).items()}
        return digest(files, self.state, self.reason, self.notes)

    def paths(self) -> set[str]:
        return {path for files in self.outputs.values() for path in files}

    def is_intact(self, farm_folder: Path) -> bool:
        return all(
            mark.matches(farm_folder / path)
            for files in self.outputs.values()
            for path, mark in files.items()
        )


_BY_MONTH = TypeAdapter(dict[str, Receipt])


@dataclass(frozen=True)
class Receipts:
    """One JSON file for each step and turbine, so that turbines can be built side by side."""

    folder: Path

    def load(self, step: str, turbine: str | None = None) -> dict[Partition, Receipt]:
        if turbine is None:
            paths = sorted((self.folder / step).glob("of-*.json"))
        else:
            paths = [self._path(step, turbine)]
        return {
            Partition(unescape_name(path.stem.removeprefix("of-")), month): receipt
            for path in paths
            for month, receipt in _read(path).items()
        }

    def update(self, step: str, changes: Mapping[Partition, Receipt | None]) -> None:
        """Record receipts; None removes one."""
        for turbine in {partition.turbine for partition in changes}:
            path = self._path(step, turbine)
            changed = {p.month: r for p, r in changes.items() if p.turbine == turbine}
            kept = {month: r for month, r in sorted((_read(path) | changed).items()) if r}
            write_atomically(path, _BY_MONTH.dump_json(kept))

    def expire(self, step: str, partitions: Iterable[Partition] | None = None) -> None:
        """Make a step, or some partitions of it, out of date. Its files stay until rebuilt."""
        receipts = self.load(step)
        chosen = receipts.keys() if partitions is None else receipts.keys() & set(partitions)
        self.update(step, {p: receipts[p].model_copy(update={"inputs": ""}) for p in chosen})

    def _path(self, step: str, turbine: str) -> Path:
        return self.folder / step / f"of-{escape_name(turbine)}.json"


def _read(path: Path) -> dict[str, Receipt]:
    try:
        return _BY_MONTH.validate_json(path.read_bytes())
    except (FileNotFoundError, ValidationError):  # Without a receipt, the work is done again.
        return {}
