"""One look at a farm: what has been built, and what is out of date."""

from collections.abc import Container, Iterable, Mapping
from functools import cached_property
from typing import TypeVar

from turbine_dag.events.edits import edits_version
from turbine_dag.events.taxonomy import FOLDER
from turbine_dag.farm.folder import Farm
from turbine_dag.farm.versions import code_version, folder_version
from turbine_dag.ingest.catalogue import Catalogue
from turbine_dag.lake.marks import digest
from turbine_dag.lake.names import Partition
from turbine_dag.lake.receipts import Receipt
from turbine_dag.lake.store import WHOLE_FARM
from turbine_dag.modelling.store import StoredModel
from turbine_dag.reading.settings import WHEREABOUTS
from turbine_dag.schema import Table
from turbine_dag.tables import RAW_SCADA

from .declaration import Asset, Step
from .graph import Graph

Among = Container[Partition] | None
"""The partitions to look at, if not all."""
Value = TypeVar("Value")


def has_same_recipe(receipt: Receipt, fingerprint: str) -> bool:
    """Whether only the data has changed since the receipt; see `FarmState.fingerprints`."""
    return receipt.inputs.partition(":")[0] == fingerprint.partition(":")[0]


class FarmState:
    """Remembers what it has read, so take a new one after anything was built."""

    def __init__(self, farm: Farm, graph: Graph, settle_seconds: float = 0) -> None:
        self.farm = farm
        self.settle_seconds = settle_seconds
        """Exports changed more recently than this are left for later."""
        self.graph = graph
        self.ledger = farm.lake.receipts
        self._receipts: dict[Step, dict[Partition, Receipt]] = {}
        self._versions: dict[str, str] = {}

    @cached_property
    def catalogue(self) -> Catalogue:
        return Catalogue.load(self.farm)

    def receipts(self, step: Step) -> dict[Partition, Receipt]:
        if step not in self._receipts:
            self._receipts[step] = self.ledger.load(step.name)
        return self._receipts[step]

    def receipts_of(self, asset: Asset) -> dict[Partition, Receipt]:
        return self.receipts(self.graph.producer(asset))

    def versions(self, asset: Asset) -> dict[Partition, str]:
        receipts = self.receipts_of(asset)
        return {partition: receipt.version(asset.name) for partition, receipt in receipts.items()}

    def version(self, asset: Asset) -> str:
        if asset.name not in self._versions:
            self._versions[asset.name] = digest(sorted(self.versions(asset).items()))
        return self._versions[asset.name]

    def recipe(self, step: Step) -> str:
        """Changes with the step's code and settings.

        New data and new code do not retrain a model, so its recipe holds what does: its
        libraries, its tables' columns, and every setting that shapes its data.
        """
        if not step.trains:
            return digest(code_version(), self._settings(step))
        return digest(
            [asset.signature() for asset in step.writes if isinstance(asset, StoredModel)],
            [asset.dtypes for asset in step.writes if isinstance(asset, Table)],
            sorted({digest(self._settings(s)) for s in self.graph.with_ancestors([step])}),
            sorted(
                {
                    source.model_dump_json(exclude=WHEREABOUTS, exclude_defaults=True)
                    for source in self.farm.sources
                }
            ),
            *self.catalogue.found_to_stamp_ends,
        )

    def fingerprints(self, step: Step, among: Among = None) -> dict[Partition, str]:
        """The partitions that the step should have, each with the fingerprint of its inputs.

        It has two parts. The first is the recipe, what was trained upstream and, for a step that
        trains, which of its inputs exist at all. The second is the data.
        """
        recipe = digest(
            self.recipe(step),
            [self.version(asset) for asset in step.reads if self.graph.producer(asset).trains],
            [self._has_output(parent) for parent in self.graph.parents(step) if step.trains],
        )
        if step.inputs:
            data = step.inputs(self)
        else:
            partitions = [WHOLE_FARM]
            if step.grain == "turbine":
                partitions = sorted({Partition(p.turbine) for p in self.receipts_of(RAW_SCADA)})
            data = dict.fromkeys(partitions, tuple(self.version(asset) for asset in step.reads))
        return {p: f"{recipe}:{digest(value)}" for p, value in _only(among, data).items()}

    def stale(self, step: Step, among: Among = None) -> dict[Partition, str]:
        """The partitions to build, with their fingerprints, and those to remove, with none."""
        wanted, receipts = self.fingerprints(step, among), _only(among, self.receipts(step))
        return {
            partition: fingerprint
            for partition, fingerprint in wanted.items()
            if not self._is_current(step, receipts.get(partition), fingerprint)
        } | dict.fromkeys(receipts.keys() - wanted.keys(), "")

    def is_intact(self, step: Step) -> bool:
        """Whether it has run, if it always does, and its files are as it left them."""
        receipts = self.receipts(step).values()
        has_run = bool(receipts) or step.grain != "farm"
        return has_run and all(receipt.is_intact(self.farm.folder) for receipt in receipts)

    def failures(self, steps: Iterable[Step]) -> dict[str, str]:
        """Why each step failed that is left alone until its inputs change."""
        return {
            step.name: str(receipt.reason)
            for step in steps
            for receipt in self.receipts(step).values()
            if receipt.state == "failed"
        }

    def is_trained(self, step: Step) -> bool:
        receipt = self.receipts(step).get(WHOLE_FARM)
        return receipt is not None and _has_learnt(step, receipt)

    def is_outmoded(self, step: Step, partition: Partition, fingerprint: str) -> bool:
        """Whether it has a model that must be trained again, though nobody asked for that."""
        receipt = self.receipts(step).get(partition)
        if not (receipt and receipt.inputs and fingerprint and _has_learnt(step, receipt)):
            return False
        return not has_same_recipe(receipt, fingerprint)

    def _settings(self, step: Step) -> object:
        sections = (self.farm.settings(section) for section in step.settings)
        return (
            [
                section.model_dump(
                    mode="json", exclude=set(section.cosmetic), exclude_defaults=True
                )
                for section in sections
            ],
            [
                folder_version(self.farm.folder / path)
                + (edits_version(self.farm.folder / path) if path == FOLDER else "")
                for path in step.farm_files
            ],
        )

    def _has_output(self, step: Step) -> bool:
        return any(receipt.state != "skipped" for receipt in self.receipts(step).values())

    def _is_current(self, step: Step, receipt: Receipt | None, fingerprint: str) -> bool:
        if receipt is None or not receipt.is_intact(self.farm.folder):
            return False
        if _has_learnt(step, receipt):
            return has_same_recipe(receipt, fingerprint)
        return receipt.inputs == fingerprint


def _has_learnt(step: Step, receipt: Receipt) -> bool:
    """Training that lacked data has not, and tries again when more arrives."""
    return step.trains and receipt.state in ("ok", "partial")


def _only(among: Among, values: Mapping[Partition, Value]) -> Mapping[Partition, Value]:
    return values if among is None else {p: value for p, value in values.items() if p in among}
