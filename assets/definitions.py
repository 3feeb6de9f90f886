"""The Dagster definitions. They serve the farm named by the TURBINE_DAG_FARM variable."""

import dagster as dg

from . import automation
from .defined import assets_of
from .graph import graph
from .jobs import JOBS
from .resources import FarmResource

defs = dg.Definitions(
    assets=[assets for step in graph().steps for assets in assets_of(step)],
    asset_checks=[automation.data_is_recent],
    jobs=JOBS.values(),
    sensors=[automation.keep_up_to_date, automation.post_to_webhook],
    schedules=[
        automation.backfill_months,
        automation.retrain_monthly,
        automation.check_freshness,
        automation.prune_daily,
    ],
    resources={"farm": FarmResource.from_environment()},
    # Each step of the multiprocess executor would pay seconds for the imports again.
    executor=dg.in_process_executor,
)
