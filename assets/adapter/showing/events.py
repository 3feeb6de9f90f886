"""Tells Dagster how a step's assets and checks stand."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import dagster as dg
from dagster._core.definitions.source_asset import SYSTEM_METADATA_KEY_SOURCE_ASSET_OBSERVATION

from turbine_dag.lake.marks import digest
from turbine_dag.lake.names import Partition
from turbine_dag.lake.store import WHOLE_FARM
from turbine_dag.schema import Table
from turbine_dag.tables import ANALYSIS_STATUS

from ...building.build import Built
from ...staleness.declaration import Asset, Step
from ...staleness.state import FarmState
from ..partitions import to_key
from ..scope import Scope
from . import scores
from .checks import COMPLETE, NO_PARTITIONS, Check, Verdict, why_not_built
from .metadata import column_schema, describe, describe_scores

# With this, an output lets later steps run, yet records no materialisation. Leaving the output
# out would skip them, though most can work without one of their inputs.
_UNRECORDED = {SYSTEM_METADATA_KEY_SOURCE_ASSET_OBSERVATION: True}
NOT_BUILT = "not built"


@dataclass(frozen=True)
class Teller:
    context: dg.AssetExecutionContext
    scope: Scope
    state: FarmState
    """Taken after the work."""
    step: Step
    has_changed: bool
    """If so, the step's other assets and checks are told too: it cannot build only some."""

    def assets(
        self, names: Sequence[str], asked: Collection[Partition], built: Built
    ) -> Iterator[Any]:
        """`names` may include dbt's views, which stand as the step's main asset does."""
        declared = {asset.name: asset for asset in self.step.writes}
        for name in names:
            asset, key = declared.get(name), self.scope.key(name)
            is_selected = key in self.context.selected_asset_keys
            if not (is_selected or self.has_changed):
                continue
            if asset and self.step.is_partitioned(asset):
                yield from self._partitions(asset, asked, built, is_selected)
            elif reason := self._why_not_built(name):
                yield self._observation(name, reason)
                if is_selected and not self._has_just_failed():
                    yield dg.MaterializeResult(asset_key=key, metadata=_UNRECORDED)
            else:
                yield self._materialisation(name, asset, built, is_selected)
                yield from self._about_others(asset)

    def checks(self, checks: Sequence[Check]) -> Iterator[Any]:
        for check in checks:
            key = dg.AssetCheckKey(self.scope.key(check.asset), check.name)
            if self.has_changed or key in self.context.selected_asset_check_keys:
                yield self.verdict(check.asset, check.name, self._judge(check))

    def verdict(self, asset: str, check: str, verdict: Verdict) -> Any:
        key, severity = self.scope.key(asset), dg.AssetCheckSeverity
        is_selected = dg.AssetCheckKey(key, check) in self.context.selected_asset_check_keys
        return (dg.AssetCheckResult if is_selected else dg.AssetCheckEvaluation)(
            asset_key=key,
            check_name=check,
            passed=verdict.problem is None,
            severity=severity.ERROR if verdict.is_error else severity.WARN,
            description=verdict.problem,
            metadata=verdict.metadata,
        )

    def _judge(self, check: Check) -> Verdict:
        is_own = check.name == COMPLETE or check.name in self._failed_checks()
        if not is_own and (reason := self._why_not_built(check.asset)):
            return Verdict(f"Not checked, since {check.asset} was not built. {reason}")
        try:
            return check.judge(self.state)
        except Exception as error:  # The tables are stored by now, and the rest can use them.
            self.context.log.exception("%s of %s could not be judged.", check.name, check.asset)
            addition = self.step.addition
            return Verdict(f"Not checked: {addition.explain(error) if addition else repr(error)}")

    def _failed_checks(self) -> Collection[str]:
        receipt = self.state.receipts(self.step).get(WHOLE_FARM)
        return receipt.failed_checks if receipt else ()

    def _has_just_failed(self) -> bool:
        receipt = self.state.receipts(self.step).get(WHOLE_FARM)
        return self.has_changed and receipt is not None and receipt.state == "failed"

    def _why_not_built(self, name: str) -> str | None:
        if name not in (asset.name for asset in self.step.writes):
            name = self.step.writes[0].name
        receipts = self.state.receipts(self.step).values()
        if not receipts and self.step.grain == "farm":
            return "It has never been built. Launch `load_now`, or use `turbine-dag run`."
        reasons = [why_not_built(receipt, name) for receipt in receipts] or [NO_PARTITIONS]
        return reasons[0] if all(reasons) else None

    def _materialisation(
        self, name: str, asset: Asset | None, built: Built, is_selected: bool
    ) -> dg.MaterializeResult | dg.AssetMaterialization:
        metadata = self._describe(asset, built) if asset else {"stored": "Only while dbt runs."}
        if not is_selected:
            return dg.AssetMaterialization(self.scope.key(name), metadata=metadata)
        version = self.state.version(asset) if asset else self._version_of_step()
        return dg.MaterializeResult(
            asset_key=self.scope.key(name), metadata=metadata, data_version=dg.DataVersion(version)
        )

    def _version_of_step(self) -> str:
        return digest([self.state.version(asset) for asset in self.step.writes])

    def _describe(self, asset: Asset, built: Built) -> dict[str, Any]:
        try:
            metadata = describe(self.state, self.step, asset)
        except Exception as error:  # As for a check.
            self.context.log.exception("%s could not be described.", asset.name)
            return {"not described": repr(error)}
        if isinstance(asset, Table) and not self.step.is_partitioned(asset):
            if asset.is_partitioned:
                metadata["rows in this run"] = built.rows.get(asset, 0)
            if built.signals.get(asset):
                metadata |= column_schema(asset, built.signals[asset])
        return metadata

    def _partitions(
        self, asset: Asset, asked: Collection[Partition], built: Built, is_selected: bool
    ) -> Iterator[Any]:
        key, receipts = self.scope.key(asset.name), self.state.receipts(self.step)
        reasons = {p: why_not_built(receipts.get(p), asset.name) for p in sorted(asked)}
        # Dagster copies a ranged run's metadata to every partition, so keep it true and small.
        metadata = self._describe(asset, built)
        if isinstance(asset, Table) and asset in built.rows:
            if len(asked) == 1:
                metadata["dagster/partition_row_count"] = built.rows[asset]
                metadata |= column_schema(asset, built.signals[asset])
            else:
                metadata |= {"partitions in this run": len(asked)}
                metadata |= {"rows in this run": built.rows[asset]}
        if is_selected and not any(reasons.values()):
            version = digest([receipts[p].version(asset.name) for p in reasons])
            yield dg.MaterializeResult(
                asset_key=key, metadata=metadata, data_version=dg.DataVersion(version)
            )
            return
        for partition, reason in reasons.items():
            if reason:
                yield self._observation(asset.name, reason, to_key(partition))
            else:
                yield dg.AssetMaterialization(key, metadata=metadata, partition=to_key(partition))
        if is_selected:
            yield dg.MaterializeResult(asset_key=key, metadata=_UNRECORDED)

    def _about_others(self, asset: Asset | None) -> Iterator[Any]:
        """What is known only now of assets that came earlier, or that no run ever includes."""
        graph = self.state.graph
        if asset and self.step.analysis and scores.holds_scores(asset):
            for model in scores.scored_later(graph, self.step):
                metadata = scores.period(self.state, graph.producer(model), model)
                metadata |= describe_scores(self.state, asset)
                yield dg.AssetObservation(self.scope.key(model.name), metadata=metadata)  # type: ignore[arg-type]
        for step in graph.steps if asset is ANALYSIS_STATUS else ():
            if step.grain != "farm" and not self.state.receipts(step):
                yield from (self._observation(made.name, NO_PARTITIONS) for made in step.writes)
                yield self.verdict(step.writes[0].name, COMPLETE, Verdict(NO_PARTITIONS))

    def _observation(self, name: str, reason: str, partition: str | None = None) -> Any:
        return dg.AssetObservation(self.scope.key(name), reason, {NOT_BUILT: reason}, partition)
