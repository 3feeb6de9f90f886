"""Turns a step into Dagster assets with their checks."""

import os
import time
from collections.abc import Iterator, Sequence
from datetime import timedelta
from functools import cache
from typing import Any

import dagster as dg

from turbine_dag.cluster.instance import WORKERS_VARIABLE
from turbine_dag.errors import InputError
from turbine_dag.ingest.polling import request_fetch
from turbine_dag.lake.names import Partition
from turbine_dag.modelling.store import StoredModel
from turbine_dag.schema import Table
from turbine_dag.tables import RAW_SCADA
from turbine_dag.unattended.settings import AutomationSettings

from ..building.build import Built, SchemaError, build, progress, step_lock
from ..building.farm_graph import state_of
from ..staleness.declaration import Asset, Step
from ..staleness.state import FarmState
from .dbt_specs import dbt_specs
from .partitions import from_key, partitions_of
from .resources import ONLY_STALE_TAG
from .scope import Scope
from .showing.checks import COMPLETE, SCHEMA, Check, Verdict, checks_of
from .showing.events import Teller
from .showing.links import links
from .showing.metadata import column_schema
from .showing.result_checks import result_checks

_MONTHS_IF_UNKNOWN = 36
_RETRAINED_MONTHLY = dg.FreshnessPolicy.time_window(timedelta(days=63), timedelta(days=32))


def define_assets(
    scope: Scope, step: Step, state: FarmState | None, inputs: Sequence[Asset], priority: int = 0
) -> dg.AssetsDefinition:
    """`state` is the farm as the definitions load, if there is one."""
    if step.dbt_nodes:
        specs, tests = dbt_specs(scope, step, step.dbt_nodes(scope.folder))
    else:
        specs, tests = _specs(scope, step, inputs), []
    recipe = state.recipe(step) if state else None
    specs = [
        spec.replace_attributes(
            group_name=scope.name(step.group),
            code_version=recipe,
            freshness_policy=_freshness(step, spec.key.path[-1], state),
            skippable=True,
        )
        for spec in specs
    ]
    names = [spec.key.path[-1] for spec in specs]

    @dg.multi_asset(
        name=scope.name(step.name),
        description=step.compute.__doc__,
        specs=specs,
        check_specs=[
            dg.AssetCheckSpec(
                check.name,
                asset=scope.key(check.asset),
                description=check.description,
                blocking=check.is_blocking,
            )
            for check in _checks(step, tests)
        ],
        can_subset=True,
        op_tags={"dagster/priority": str(priority)},
        backfill_policy=_backfill_policy(step, state),
        required_resource_keys={scope.resource_key},
    )
    def assets(context: dg.AssetExecutionContext):  # type: ignore[no-untyped-def]
        try:
            yield from _execute(context, scope, step, names, tests)
        except InputError as error:
            raise dg.Failure(str(error), allow_retries=False) from None

    return assets


def _specs(scope: Scope, step: Step, inputs: Sequence[Asset]) -> list[dg.AssetSpec]:
    main, code = step.writes[0], step.compute.__code__
    places = links(scope, step, code.co_filename, code.co_firstlineno)
    return [
        dg.AssetSpec(
            scope.key(asset.name),
            # A by-product comes from the main asset's work, and is drawn after it.
            deps=[scope.key(a.name) for a in (inputs if asset is main else [main])],
            description=asset.description,
            partitions_def=partitions_of(step.grain, scope) if step.is_partitioned(asset) else None,
            kinds={_kind(asset)},
            metadata=places | (column_schema(asset) if isinstance(asset, Table) else {}),
        )
        for asset in step.writes
    ]


def _checks(step: Step, tests: Sequence[Check]) -> list[Check]:
    return [*checks_of(step), *result_checks(step), *tests]


def _freshness(step: Step, asset: str, state: FarmState | None) -> dg.FreshnessPolicy | None:
    """Only for what should be new by the clock. The rest stays as long as its inputs do."""
    if step.trains and asset == step.writes[0].name:
        return _RETRAINED_MONTHLY
    kinds = {source.kind for source in state.farm.sources} if state else {"scada"}
    if asset not in ("report", RAW_SCADA.name if "scada" in kinds else "events"):
        return None
    settings = state.farm.settings(AutomationSettings) if state else AutomationSettings()
    hours = min(max(settings.silent_hours, 1 / 60), 24 * 36_500)  # What Dagster can hold.
    return dg.FreshnessPolicy.time_window(timedelta(hours=hours))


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


def _execute(
    context: dg.AssetExecutionContext,
    scope: Scope,
    loaded: Step,
    assets: Sequence[str],
    tests: Sequence[Check],
) -> Iterator[Any]:
    started = time.perf_counter()
    farm = scope.farm(context)
    state = farm.state_for(context)
    step = state.graph.step(loaded.name)  # A farm's own code may be newer than the definitions.
    gone = {asset.name for asset in loaded.writes} - {asset.name for asset in step.writes}
    assets = [name for name in assets if name not in gone]
    tests = [test for test in tests if test.asset not in gone]
    asked = None
    if step.grain != "farm" and (context.has_partition_key or context.has_partition_key_range):
        asked = {from_key(key) for key in context.partition_keys}
    work = _work(context, state, step, asked)
    if any(state.is_outmoded(step, partition, inputs) for partition, inputs in work.items()):
        _say_retraining(step.analysis or step.group)
    before = _standing(state, step)
    built, error = Built(), None
    try:
        built = build(state, step, work, farm.head_starts.take(step, work))
    except Exception as raised:
        error = raised
    if work and not error:
        progress.info("%s", step.name, extra={"seconds": time.perf_counter() - started})
    # Of two runs side by side, the one that tells last must also have looked last.
    with step_lock(state, step, "|telling"):
        after = state_of(state.farm)
        failure = after.failures([step]).get(step.name) if work else None
        has_changed = bool(failure) or _standing(after, step) != before
        teller = Teller(context, scope, after, step, has_changed)
        if error:
            yield from _tell_failure(teller, error, failure, tests)
        yield from teller.assets(assets, asked or work.keys(), built)
        yield from teller.checks(_checks(step, tests))
    if failure and step.grain == "farm":
        raise dg.Failure(failure, allow_retries=False)
    if ONLY_STALE_TAG in context.run.tags:
        planned = {scope.bare(op.name) for op in context.job_def.nodes}
        farm.head_starts.after(step, after, planned)


@cache  # Once for all the steps of an analysis.
def _say_retraining(analysis: str) -> None:
    why = "its settings, its inputs or this release's method changed"
    progress.warning("Training %s again: %s.", analysis.replace("_", " "), why)


def _tell_failure(
    teller: Teller, error: Exception, recorded: str | None, tests: Sequence[Check]
) -> Iterator[Any]:
    """Ends by raising."""
    step = teller.step
    verdict = Verdict(recorded or f"{type(error).__name__}: {error}"[:500], is_error=True)
    yield teller.verdict(step.writes[0].name, COMPLETE, verdict)
    for test in tests:
        if (verdict := test.judge(teller.state)).problem:
            yield teller.verdict(test.asset, test.name, verdict)
    if isinstance(error, SchemaError):
        verdict = Verdict("\n".join(error.violations), is_error=True)
        yield teller.verdict(error.table.name, SCHEMA, verdict)
        raise dg.Failure(recorded or str(error)) from None
    if recorded and (step.dbt_nodes or step.addition):
        raise dg.Failure(recorded, allow_retries=False) from error
    raise error


def _standing(state: FarmState, step: Step) -> object:
    return {
        p: (r.state, r.reason, r.outputs, r.failed_checks) for p, r in state.receipts(step).items()
    }


def _work(
    context: dg.AssetExecutionContext, state: FarmState, step: Step, asked: set[Partition] | None
) -> dict[Partition, str]:
    if ONLY_STALE_TAG in context.run.tags:
        return state.stale(step, asked)
    if not context.selected_asset_keys:  # Checks alone: they judge the tables as they are.
        return {} if state.is_intact(step) else _refuse(step)
    for parent in state.graph.parents(step) if step.grain == "farm" else ():
        if not state.is_intact(parent):  # It would be read as empty, and empty this step too.
            _refuse(parent)
    if asked and RAW_SCADA in step.writes:  # The sensor then loads what has changed there.
        months = sorted(partition.month for partition in asked)
        request_fetch(state.farm, (months[0], months[-1]))
    return state.stale(step, asked) | state.fingerprints(step, asked)


def _refuse(step: Step) -> Any:
    raise InputError(
        f"{step.writes[0].name} is not built, or a file of it is missing or damaged. Nothing was "
        "changed. Launch `load_now`, or use `turbine-dag run`."
    )


def _kind(asset: Asset) -> str:
    if isinstance(asset, Table):
        return "polars"
    return "scikitlearn" if isinstance(asset, StoredModel) else "file"
