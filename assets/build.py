"""Runs a step: compute, check, write, and record a receipt."""

import logging
import threading
from collections.abc import Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from itertools import groupby
from pathlib import Path

import polars as pl
from filelock import FileLock

from turbine_dag.errors import InputError, MissingDataError
from turbine_dag.lake.atomic import write_atomically
from turbine_dag.lake.names import Partition, escape_name
from turbine_dag.lake.receipts import FileMark, Receipt, State
from turbine_dag.modelling.store import StoredModel
from turbine_dag.schema import Table

from .given import Given
from .state import FarmState
from .step import Asset, Output, Step

_TURBINES_AT_ONCE = 3
_CHECKING = threading.Lock()  # Pandera's configuration is global, and `Built` is shared.

progress = logging.getLogger("turbine_dag.progress")


class SchemaError(Exception):
    def __init__(self, table: Table, violations: list[str]) -> None:
        super().__init__(f"{table.name} breaks its schema and was not written: {violations[0]}")
        self.table = table
        self.violations = violations


@dataclass
class Built:
    """What a step made, summed over its partitions."""

    rows: dict[Table, int] = field(default_factory=dict)
    signals: dict[Table, set[str]] = field(default_factory=dict)
    warnings: dict[str, list[pl.DataFrame]] = field(default_factory=dict)
    metadata: dict[str, str | int | float] = field(default_factory=dict)

    def count(self, table: Table, frame: pl.DataFrame) -> None:
        self.rows[table] = self.rows.get(table, 0) + frame.height
        self.signals.setdefault(table, set()).update(set(frame.columns) - set(table.dtypes))


def build(state: FarmState, step: Step, work: Mapping[Partition, str]) -> Built:
    """Build the partitions that have a fingerprint, and remove those whose fingerprint is empty."""
    built = Built()
    turbines = groupby(sorted(work), key=lambda partition: partition.turbine)
    shares = [(turbine, {p: work[p] for p in partitions}) for turbine, partitions in turbines]

    def build_share(share: tuple[str, dict[Partition, str]]) -> None:
        progress.info("%s %s", step.name, share[0])
        _build_turbine(state, step, *share, built)

    if step.grain == "month":  # Too small for Polars to spread, and much of it waits on the disk.
        with ThreadPoolExecutor(_TURBINES_AT_ONCE) as threads:
            list(threads.map(build_share, shares))
    else:
        for share in shares:
            build_share(share)
    return built


def _build_turbine(
    state: FarmState, step: Step, turbine: str, fingerprints: Mapping[Partition, str], built: Built
) -> None:
    wanted = sorted(partition for partition, fingerprint in fingerprints.items() if fingerprint)
    given = Given(state, step, turbine, [partition.month for partition in wanted])
    with step_lock(state, step, turbine):
        earlier = state.ledger.load(step.name, turbine)
        receipts: dict[Partition, Receipt | None] = dict.fromkeys(fingerprints)
        try:
            outputs, outcome = _compute(given) if wanted else ({}, "ok")
            with _CHECKING:
                _check(given, outputs, built)
        except Exception as error:
            if step.analysis and not isinstance(error, InputError | OSError):
                record_failure(state, step, {p: fingerprints[p] for p in wanted}, error)
            raise
        for partition, output in outputs.items():
            receipts[partition] = Receipt(
                inputs=fingerprints[partition],
                outputs={a.name: _write(state, a, v, partition) for a, v in output.assets.items()},
                state="partial" if output.missing and outcome == "ok" else outcome,
                reason=output.missing,
                notes=[note for note in output.notes if note[1]],
            )
            built.metadata |= {**output.metadata, **dict(output.notes)}
            if output.missing:
                built.metadata["missing"] = output.missing
        for partition, receipt in receipts.items():
            _remove_leftovers(state.farm.folder, earlier.get(partition), receipt)
        state.ledger.update(step.name, receipts)


@contextmanager
def step_lock(state: FarmState, step: Step, turbine: str = "") -> Iterator[None]:
    """Keeps two runs from building the same thing at once."""
    folder = state.farm.cache / "locks"
    folder.mkdir(parents=True, exist_ok=True)
    with FileLock(folder / f"{step.name}-{escape_name(turbine)}.lock"):
        yield


def record_failure(
    state: FarmState, step: Step, fingerprints: Mapping[Partition, str], error: Exception
) -> None:
    """Note that a step failed, so that the report says so. What it made before stays."""
    cause = f"{type(error).__name__}: {error}".splitlines()[0][:300]
    reason = f"{step.name} failed ({cause}). `turbine-dag ui` shows its log."
    receipts = {}
    for partition, fingerprint in fingerprints.items():
        earlier = state.receipts(step).get(partition)
        outputs = earlier.outputs if earlier and earlier.is_intact(state.farm.folder) else {}
        receipts[partition] = Receipt(
            inputs=fingerprint, outputs=outputs, state="failed", reason=reason
        )
        _remove_leftovers(state.farm.folder, earlier, receipts[partition])
    state.ledger.update(step.name, receipts)


def _compute(given: Given) -> tuple[dict[Partition, Output], State]:
    step = given.step
    outcome: State = "ok"
    try:
        result = step.compute(given)
    except MissingDataError as missing:
        result, outcome = Output({}, missing=str(missing)), "skipped"
    by_month = dict.fromkeys(given.months, result) if isinstance(result, Output) else result
    return {Partition(given.turbine, m): _conformed(step, o) for m, o in by_month.items()}, outcome


def _conformed(step: Step, output: Output) -> Output:
    assert set(output.assets) <= set(step.writes), f"{step.name} returned an undeclared asset"
    assets = dict(output.assets)
    for table in step.writes:
        if isinstance(table, Table):
            assets[table] = table.conform(assets[table]) if table in assets else table.empty()
    return Output(assets, output.missing, output.notes, output.metadata)


def _check(given: Given, outputs: Mapping[Partition, Output], built: Built) -> None:
    for table in given.step.writes:
        if not isinstance(table, Table) or not outputs:
            continue
        frame = pl.concat([output.assets[table] for output in outputs.values()], how="diagonal")
        if violations := table.violations(frame):
            raise SchemaError(table, violations)
        built.count(table, frame)
        for warning in given.step.warnings:
            if warning.table is table:
                built.warnings.setdefault(warning.name, []).append(warning.find(frame, given))


def _write(
    state: FarmState, asset: Asset, value: object, partition: Partition
) -> dict[str, FileMark]:
    farm = state.farm
    if isinstance(asset, Table):
        assert isinstance(value, pl.DataFrame)
        paths = [farm.lake.write(asset, value, partition)]
    elif isinstance(asset, StoredModel):
        paths = [asset.save(value, farm.models, partition.turbine)]
    else:
        assert isinstance(value, Mapping)
        paths = [farm.folder / path for path in value]
        for path, content in zip(paths, value.values(), strict=True):
            write_atomically(path, content)
    return {path.relative_to(farm.folder).as_posix(): FileMark.of(path) for path in paths}


def _remove_leftovers(farm_folder: Path, earlier: Receipt | None, now: Receipt | None) -> None:
    """Delete the files that a step made last time and not this time, and their empty folders."""
    for name in (earlier.paths() if earlier else set()) - (now.paths() if now else set()):
        path = farm_folder / name
        path.unlink(missing_ok=True)
        for folder in path.parents[:2]:
            with suppress(OSError):  # It is not empty.
                folder.rmdir()
