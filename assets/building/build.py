"""Runs a step: compute, check, write, and record a receipt."""

import logging
import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from datetime import timedelta
from itertools import groupby
from pathlib import Path

import polars as pl
from filelock import FileLock

from turbine_dag.errors import InputError, MissingDataError
from turbine_dag.farm.settings import FarmSettings
from turbine_dag.ingest.tables import TURBINES
from turbine_dag.lake.names import Partition, escape_name
from turbine_dag.lake.receipts import Receipt, State
from turbine_dag.lake.store import WHOLE_FARM
from turbine_dag.schema import Table
from turbine_dag.tables import LOG_COVERAGE
from turbine_dag.threads import side_by_side

from ..given import Given
from ..staleness.declaration import PERIOD, Compute, Output, Step, StepFailedError
from ..staleness.state import FarmState
from .writing import Written, write_output

_MONTHS_AT_ONCE = 48  # Bounds the memory, however long the history.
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

    def count(self, table: Table, frame: pl.DataFrame) -> None:
        self.rows[table] = self.rows.get(table, 0) + frame.height
        self.signals.setdefault(table, set()).update(set(frame.columns) - set(table.dtypes))


def build(
    state: FarmState, step: Step, work: Mapping[Partition, str], compute: Compute | None = None
) -> Built:
    """Build the partitions that have a fingerprint, and remove those whose fingerprint is empty."""
    built = Built()

    def build_turbine(partitions: list[Partition]) -> None:
        turbine = partitions[0].turbine
        progress.info("%s %s", step.name, turbine)
        for start in range(0, len(partitions), _MONTHS_AT_ONCE):
            batch = {p: work[p] for p in partitions[start : start + _MONTHS_AT_ONCE]}
            _build_batch(state, step, compute or step.compute, turbine, batch, built)

    turbines = (list(own) for _, own in groupby(sorted(work), key=lambda p: p.turbine))
    list((side_by_side if step.grain == "month" else map)(build_turbine, turbines))
    return built


def _build_batch(
    state: FarmState,
    step: Step,
    compute: Compute,
    turbine: str,
    fingerprints: Mapping[Partition, str],
    built: Built,
) -> None:
    wanted = sorted(partition for partition, fingerprint in fingerprints.items() if fingerprint)
    given = Given(state, step, turbine, [partition.month for partition in wanted])
    with step_lock(state, step, turbine):
        earlier = state.ledger.load(step.name, turbine)
        receipts: dict[Partition, Receipt | None] = dict.fromkeys(fingerprints)
        try:
            outputs, outcome = _outputs(compute, given) if wanted else ([], "ok")
            with _CHECKING:
                for output in outputs:
                    _check(output, built)
        except Exception as error:
            if step.addition or (step.analysis and not isinstance(error, InputError | OSError)):
                record_failure(state, step, {p: fingerprints[p] for p in wanted}, error)
            raise
        for output in outputs:
            partitions = [Partition(turbine, month) for month in output.months or given.months]
            written = write_output(state.farm, output, partitions, earlier.get(WHOLE_FARM))
            for partition, files in written.items():
                receipts[partition] = _receipt(
                    given, output, outcome, fingerprints[partition], files
                )
        for partition, receipt in receipts.items():
            _remove_leftovers(state.farm.folder, earlier.get(partition), receipt)
        state.ledger.update(step.name, receipts)


def _receipt(given: Given, output: Output, outcome: State, inputs: str, files: Written) -> Receipt:
    if output.failed:
        outcome = "failed"
    elif output.missing and outcome == "ok":
        outcome = "partial"
    period = _record_so_far(given) if given.step.trains and outcome != "skipped" else {}
    return Receipt(
        inputs=inputs,
        outputs=files,
        state=outcome,
        reason=" ".join(dict.fromkeys(output.failed.values())) or output.missing,
        notes=[note for note in output.notes if note[1]],
        metadata=period | {name: _plain(value) for name, value in output.metadata.items()},
        failed=output.failed,
        failed_checks=output.failed_checks,
    )


def _record_so_far(given: Given) -> dict[str, str | int | float | None]:
    """The first and last day that a model trained now can have learnt from."""
    farm = given.state.farm
    spans = farm.lake.read(TURBINES, given.turbine or None).select("first_time", "last_time")
    if not spans["last_time"].count():
        spans = farm.lake.read(LOG_COVERAGE).select("start_time", "end_time")
    first, last = spans.select(pl.nth(0).min().dt.date(), pl.nth(1).max().dt.date()).row(0)
    if last and (until := farm.settings(FarmSettings).train_until):
        last = min(last, until - timedelta(days=1))
    return dict(zip(PERIOD, (str(first), str(last)), strict=True)) if last else {}


def _plain(value: object) -> str | int | float | None:
    value = value.item() if hasattr(value, "item") else value  # NumPy's numbers.
    return value if isinstance(value, str | int | float | None) else str(value)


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
    failed_checks = error.failed_checks if isinstance(error, StepFailedError) else {}
    if isinstance(error, StepFailedError):
        reason = str(error)
    elif step.addition:
        reason = f"{step.name} failed. {step.addition.explain(error, step.compute.__code__)}"
    receipts = {}
    for partition, fingerprint in fingerprints.items():
        earlier = state.receipts(step).get(partition)
        outputs = earlier.outputs if earlier and earlier.is_intact(state.farm.folder) else {}
        receipts[partition] = Receipt(
            inputs=fingerprint,
            outputs=outputs,
            state="failed",
            reason=reason,
            failed_checks=failed_checks,
        )
        _remove_leftovers(state.farm.folder, earlier, receipts[partition])
    state.ledger.update(step.name, receipts)


def _outputs(compute: Compute, given: Given) -> tuple[list[Output], State]:
    outcome: State = "ok"
    try:
        result = compute(given)
    except MissingDataError as missing:
        result, outcome = Output({}, missing=str(missing)), "skipped"
    outputs = [result] if isinstance(result, Output) else result
    return [_conformed(given.step, output) for output in outputs], outcome


def _conformed(step: Step, output: Output) -> Output:
    assert set(output.assets) <= set(step.writes), f"{step.name} returned an undeclared asset"
    assets = dict(output.assets)
    for table in step.writes:
        if isinstance(table, Table):
            assets[table] = table.conform(assets[table]) if table in assets else table.empty()
    return replace(output, assets=assets)


def _check(output: Output, built: Built) -> None:
    for table, frame in output.assets.items():
        if not isinstance(table, Table):
            continue
        if violations := table.violations(frame):
            raise SchemaError(table, violations)
        built.count(table, frame)


def _remove_leftovers(farm_folder: Path, earlier: Receipt | None, now: Receipt | None) -> None:
    """Delete the files that a step made last time and not this time, and their empty folders."""
    for name in (earlier.paths() if earlier else set()) - (now.paths() if now else set()):
        path = farm_folder / name
        path.unlink(missing_ok=True)
        for folder in path.parents[:2]:
            with suppress(OSError):  # It is not empty.
                folder.rmdir()
