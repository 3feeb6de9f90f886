"""Turns a step into Dagster assets with their schemas, metadata and checks."""

import os
import time
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import dagster as dg
import polars as pl

from turbine_dag.cluster.instance import WORKERS_VARIABLE
from turbine_dag.errors import InputError
from turbine_dag.ingest.polling import request_fetch
from turbine_dag.lake.marks import digest
from turbine_dag.lake.names import Partition
from turbine_dag.modelling.store import StoredModel
from turbine_dag.schema import Table
from turbine_dag.signals import signal
from turbine_dag.tables import RAW_SCADA

from .build import Built, SchemaError, build, progress
from .partitions import BY_GRAIN, from_key
from .resources import ONLY_STALE_TAG, FarmResource
from .state import FarmState
from .step import Asset, Step

SCHEMA_CHECK = "schema"
_EXAMPLES = 20
_MONTHS_IF_UNKNOWN = 36


def define_assets(
    step: Step, state: FarmState | None, inputs: Sequence[Asset]
) -> dg.AssetsDefinition:
    """`state` is the farm as the definitions load, if there is one."""
    main = step.writes[0]
    specs = [
        dg.AssetSpec(
            asset.name,
            # A by-product comes from the main asset's work, and is drawn after it.
            deps=[a.name for a in (inputs if asset is main else [main])],
            description=asset.description,
            group_name=step.group,
            code_version=state.recipe(step) if state else None,
            partitions_def=BY_GRAIN[step.grain] if step.is_partitioned(asset) else None,
            kinds={_kind(asset)},
            metadata=column_schema(asset) if isinstance(asset, Table) else {},
        )
        for asset in step.writes
    ]
    checks = [schema_check(table) for table in step.writes if isinstance(table, Table)] + [
        dg.AssetCheckSpec(warning.name, asset=main.name, description=warning.description)
        for warning in step.warnings
    ]

    @dg.multi_asset(
        name=step.name,
        description=step.compute.__doc__,
        specs=specs,
        check_specs=checks,
        can_subset=True,
        backfill_policy=_backfill_policy(step, state),
    )
    def assets(context: dg.AssetExecutionContext, farm: FarmResource):  # type: ignore[no-untyped-def]
        try:
            yield from _materialise(context, farm, step)
        except SchemaError as error:
            yield schema_result(error.table, error.violations)
            raise dg.Failure(str(error)) from None
        except InputError as error:
            raise dg.Failure(str(error), allow_retries=False) from None

    return assets


def _backfill_policy(step: Step, state: FarmState | None) -> dg.BackfillPolicy | None:
    """On a cluster, no run of a backfill is larger than one turbine's history."""
    if step.grain == "farm":
        return None
    if int(os.environ.get(WORKERS_VARIABLE, 1)) == 1:
        return dg.BackfillPolicy.single_run()
    if step.grain == "turbine":
        return dg.BackfillPolicy.multi_run(1)
    months = {partition.month for partition in state.receipts_of(RAW_SCADA)} if state else ()
    return dg.BackfillPolicy.multi_run(len(months) or _MONTHS_IF_UNKNOWN)


def schema_check(table: Table) -> dg.AssetCheckSpec:
    description = "The values meet the table's Pandera schema. If not, nothing is written."
    return dg.AssetCheckSpec(SCHEMA_CHECK, asset=table.name, description=description, blocking=True)


def schema_result(table: Table, violations: list[str]) -> dg.AssetCheckResult:
    return dg.AssetCheckResult(
        passed=not violations,
        asset_key=table.name,
        check_name=SCHEMA_CHECK,
        description="\n".join(violations) or None,
    )


def column_schema(table: Table, signals: Iterable[str] = ()) -> dict[str, dg.TableSchema]:
    columns = [
        dg.TableColumn(
            column.name,
            str(column.dtype.base_type()),
            column.description,
            dg.TableColumnConstraints(nullable=column.nullable),
        )
        for column in table.columns
    ] + [dg.TableColumn(name, "Float64", signal(name).label) for name in sorted(signals)]
    return {"dagster/column_schema": dg.TableSchema(columns)}


def _materialise(
    context: dg.AssetExecutionContext, farm: FarmResource, step: Step
) -> Iterator[dg.MaterializeResult | dg.AssetCheckResult]:
    started = time.perf_counter()
    state = farm.state_for(context)
    work = _work(context, state, step)
    built = build(state, step, work)
    if work:
        progress.info("%s", step.name, extra={"seconds": time.perf_counter() - started})
    after = FarmState(state.farm)
    for asset in step.writes:
        if dg.AssetKey(asset.name) in context.selected_asset_keys:
            yield dg.MaterializeResult(
                asset_key=asset.name,
                metadata=_metadata(step, asset, built, len(work)),
                data_version=dg.DataVersion(
                    digest(sorted(work.values()))
                    if step.is_partitioned(asset)
                    else after.version(asset)
                ),
            )
    selected = {(key.asset_key.path[0], key.name) for key in context.selected_asset_check_keys}
    for table in step.writes:
        # A table that broke its schema raised above, and what was stored before had passed it.
        if isinstance(table, Table) and (table.name, SCHEMA_CHECK) in selected:
            yield schema_result(table, [])
    for name, found in built.warnings.items():
        if (step.writes[0].name, name) in selected:
            yield warning_result(step.writes[0].name, name, pl.concat(found))


def _work(context: dg.AssetExecutionContext, state: FarmState, step: Step) -> dict[Partition, str]:
    asked = None
    if step.grain != "farm" and (context.has_partition_key or context.has_partition_key_range):
        asked = {from_key(key) for key in context.partition_keys}
    work = state.stale(step, asked)
    if ONLY_STALE_TAG not in context.run.tags:
        work |= state.fingerprints(step, asked)
        if asked and RAW_SCADA in step.writes:  # The sensor then loads what has changed there.
            months = sorted(partition.month for partition in asked)
            request_fetch(state.farm, (months[0], months[-1]))
    return work


def _metadata(step: Step, asset: Asset, built: Built, partitions: int) -> dict[str, Any]:
    if not partitions:
        return {"unchanged": "Nothing that it is made from has changed, or it has no data here."}
    metadata: dict[str, Any] = dict(built.metadata) if asset is step.writes[0] else {}
    if not isinstance(asset, Table):
        return metadata
    rows = built.rows.get(asset, 0)
    if step.grain == "farm":
        metadata["dagster/row_count"] = rows
    elif step.is_partitioned(asset) and partitions == 1:
        metadata["dagster/partition_row_count"] = rows
    else:  # Dagster copies a ranged run's metadata to every partition, so keep it true and small.
        return {"partitions in this run": partitions, "rows in this run": rows}
    return metadata | column_schema(asset, built.signals.get(asset, ()))


def warning_result(asset: str, name: str, found: pl.DataFrame) -> dg.AssetCheckResult:
    metadata: dict[str, dg.MetadataValue] = {"findings": dg.MetadataValue.int(found.height)}
    if found.height:
        examples = found.head(_EXAMPLES).cast(pl.String).iter_rows(named=True)
        metadata["examples"] = dg.MetadataValue.table([dg.TableRecord(row) for row in examples])
    return dg.AssetCheckResult(
        passed=found.is_empty(),
        asset_key=asset,
        check_name=name,
        severity=dg.AssetCheckSeverity.WARN,
        metadata=metadata,
    )


def _kind(asset: Asset) -> str:
    if isinstance(asset, Table):
        return "polars"
    return "scikitlearn" if isinstance(asset, StoredModel) else "file"
