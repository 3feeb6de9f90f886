"""Jobs for what people do by hand. Each has a form in the launchpad."""

import re
from collections.abc import Callable
from typing import Any

import dagster as dg
from pydantic import Field

from turbine_dag.errors import InputError
from turbine_dag.ingest.polling import request_fetch
from turbine_dag.ingest.tables import TURBINES
from turbine_dag.lake.names import Partition
from turbine_dag.toml_file import suggest

from ..adapter.scope import Scope
from .planner import request_retraining
from .refresh import bring_up_to_date

_MONTH = r"^\d{4}-(0[1-9]|1[0-2])$"


class Load(dg.Config):
    select: list[str] = Field(
        [], description="Only these assets and what they need, such as raw_scada. All if empty."
    )


class Rebuild(dg.Config):
    turbines: list[str] = Field([], description="Such as [T01, T02]. All if empty.")
    first_month: str = Field("1900-01", description='Such as "2021-01".')
    last_month: str = Field("9999-12", description='Such as "2021-03".')


class Retrain(dg.Config):
    analyses: list[str] = Field(
        [], description="As named in analysis_status, such as [diagnosis]. All if empty."
    )


def jobs_by_hand(scope: Scope) -> dict[str, dg.JobDefinition]:
    def load_now(context: dg.OpExecutionContext, config: Load) -> None:
        """Loads what has arrived, without waiting for it to settle, and builds what follows."""
        request_fetch(scope.farm(context).state().farm)
        _update(context, scope, config.select)

    def rebuild(context: dg.OpExecutionContext, config: Rebuild) -> None:
        """Builds some turbines and months again, and then whatever follows from a change."""
        farm, first, last = scope.farm(context).state().farm, config.first_month, config.last_month
        if not (re.match(_MONTH, first) and re.match(_MONTH, last) and first <= last):
            raise InputError(f"{first} to {last}: give two months as YYYY-MM, the earlier first.")
        _check_known(config.turbines, farm.lake.read(TURBINES)["turbine"].to_list(), "turbine")
        request_fetch(farm, (first, last))

        def is_meant(partition: Partition) -> bool:
            is_named = not config.turbines or partition.turbine in config.turbines
            return is_named and first <= partition.month <= last

        _update(context, scope, rebuild=is_meant)

    def expire_models(context: dg.OpExecutionContext, config: Retrain) -> None:
        """Marks models as out of date; the keep_up_to_date sensor then trains them in order."""
        state = scope.farm(context).state()
        trained = [step for step in state.graph.steps if step.trains]
        _check_known(config.analyses, [str(s.analysis) for s in trained], "analysis that trains")
        chosen = [s for s in trained if not config.analyses or s.analysis in config.analyses]
        request_retraining(state, chosen)

    return {
        "load_now": _job(scope, "load_now", "load_and_build", load_now, Load),
        "rebuild": _job(scope, "rebuild", "build_again", rebuild, Rebuild),
        "retrain": _job(scope, "retrain", "expire_models", expire_models, Retrain),
    }


def _job(
    scope: Scope, name: str, op_name: str, work: Callable[..., None], form: type[dg.Config]
) -> dg.JobDefinition:
    @dg.op(
        name=scope.name(op_name),
        config_schema=form.to_config_schema().as_field(),
        required_resource_keys={scope.resource_key},
    )
    def op(context: dg.OpExecutionContext) -> None:
        try:
            work(context, form(**context.op_config))
        except InputError as error:
            raise dg.Failure(str(error), allow_retries=False) from None

    @dg.job(
        name=scope.name(name),
        description=work.__doc__,
        config={"ops": {op.name: {"config": form().model_dump()}}},
        run_tags=scope.run_tags,
        executor_def=dg.in_process_executor,
    )
    def job() -> None:
        op()

    return job


def _update(context: dg.OpExecutionContext, scope: Scope, *arguments: Any, **options: Any) -> None:
    runs, failed = bring_up_to_date(scope, context.instance, *arguments, **options)
    context.log.info("It took %d runs, which are listed beside this one.", runs)
    if failed:
        raise InputError(" ".join(failed.values()))


def _check_known(names: list[str], known: list[str], what: str) -> None:
    for name in names:
        if name not in known:
            raise InputError(f"The farm has no {what} named {name}. {suggest(name, set(known))}")
