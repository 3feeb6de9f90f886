"""Normal-behaviour models, residuals, alert limits, alerts and their backtest.

What needs SciPy is imported inside its step, since that is slow to load.
"""

from collections.abc import Collection
from datetime import date
from functools import partial

import polars as pl

from turbine_dag.early_warning import tables
from turbine_dag.early_warning.acknowledgements import FILE_NAME, read_notes
from turbine_dag.early_warning.conditions import COLUMNS
from turbine_dag.early_warning.editions import data_end_of
from turbine_dag.early_warning.normal_behaviour import fit_normal_behaviour
from turbine_dag.early_warning.predictions import predict_days, within_months
from turbine_dag.early_warning.repairs import check_repairs, list_repairs
from turbine_dag.early_warning.residuals import residuals as chart_residuals
from turbine_dag.early_warning.sensitivity import sensitivity
from turbine_dag.early_warning.sensors import finished_days, sensor_problems
from turbine_dag.early_warning.settings import EarlyWarningSettings
from turbine_dag.errors import no_source
from turbine_dag.farm.settings import FarmSettings
from turbine_dag.ingest.tables import TURBINES
from turbine_dag.modelling.store import StoredModel
from turbine_dag.quality.flags import largest_rating, valid_values
from turbine_dag.quality.settings import QualitySettings
from turbine_dag.tables import DATA_QUALITY, FAILURES, RAW_SCADA
from turbine_dag.threads import side_by_side

from ..given import Given
from ..step import Output, step

MODELS = StoredModel(
    "normal_behaviour_models",
    "For each turbine, monthly editions of a model of each temperature and of power.",
    libraries=("skops",),
)

_MONTHS_AT_ONCE = 48  # Bounds the memory, however long the history.
_stage = partial(step, group="early_warning", analysis="early_warning")


@_stage(
    writes=[MODELS],
    reads=[RAW_SCADA, FAILURES, TURBINES],
    settings=[FarmSettings, QualitySettings],
    grain="turbine",
    trains=True,
)
def normal_behaviour_models(given: Given) -> Output:
    """Learn how a turbine's temperatures and power follow its operating conditions."""
    model = fit_normal_behaviour(
        _valid_scada(given, given.turbine),
        given.read(FAILURES),
        given.settings(FarmSettings).train_until,
        given.replaced(MODELS),
    )
    return Output({MODELS: model})


@_stage(
    writes=[tables.DAILY_PREDICTIONS, tables.PREDICTED_MONTHS],
    reads=[RAW_SCADA, DATA_QUALITY, MODELS, TURBINES],
    settings=[QualitySettings],
)
def daily_predictions(given: Given) -> Output:
    """Apply the stored models to the months whose data changed."""
    months = _modelled_months(given)
    done, key = given.previous(tables.PREDICTED_MONTHS), ["turbine", "month", "version"]
    kept = within_months(given.previous(tables.DAILY_PREDICTIONS), months.join(done, key, "semi"))

    def predict(batch: pl.DataFrame) -> pl.DataFrame:
        turbine = batch["turbine"][0]
        scada = _valid_scada(given, turbine, {*batch["before"].drop_nulls(), *batch["month"]})
        return within_months(predict_days(scada, given.model(MODELS, turbine)), batch)

    changed = months.join(done, key, "anti", maintain_order="left").partition_by("turbine")
    batches = (batch for own in changed for batch in own.iter_slices(_MONTHS_AT_ONCE))
    days = pl.concat([kept, *side_by_side(predict, batches)])
    return Output({tables.DAILY_PREDICTIONS: days, tables.PREDICTED_MONTHS: months})


@_stage(
    writes=[tables.RESIDUALS, tables.SENSOR_SPELLS],
    reads=[tables.DAILY_PREDICTIONS, FAILURES, TURBINES],
    settings=[EarlyWarningSettings],
)
def residuals(given: Given) -> Output:
    """Chart each signal's distance from expected, less its baseline and what the fleet shares."""
    days = finished_days(given.require(tables.DAILY_PREDICTIONS), _data_end(given))
    return Output(
        {
            tables.RESIDUALS: chart_residuals(days, _repairs(given)),
            tables.SENSOR_SPELLS: sensor_problems(days),
        }
    )


@_stage(
    writes=[tables.ALERT_LIMITS, tables.SENSITIVITY],
    reads=[tables.RESIDUALS, MODELS, FAILURES, TURBINES],  # New models call for new limits.
    settings=[EarlyWarningSettings, FarmSettings],
    trains=True,
)
def alert_limits(given: Given) -> Output:
    """Calibrate the limits to the false-alarm budget, and test them with injected drifts."""
    from turbine_dag.early_warning.limits import calibrate_limits

    charted = given.require(tables.RESIDUALS)
    limits = calibrate_limits(
        charted,
        _repairs(given),
        given.settings(EarlyWarningSettings),
        _data_end(given),
        given.settings(FarmSettings).train_until,
        earlier=given.replaced(tables.ALERT_LIMITS),
    )
    return Output({tables.ALERT_LIMITS: limits, tables.SENSITIVITY: sensitivity(charted, limits)})


@_stage(
    writes=[
        tables.ALERTS,
        tables.SENSOR_PROBLEMS,
        tables.BACKTEST,
        tables.EARLY_WARNING_SCORES,
        tables.EARLY_WARNING_FINDINGS,
    ],
    reads=[tables.RESIDUALS, tables.ALERT_LIMITS, tables.SENSOR_SPELLS, FAILURES, TURBINES],
    settings=[EarlyWarningSettings, FarmSettings],
    farm_files=[FILE_NAME],
)
def alerts(given: Given) -> Output:
    """Raise and clear alerts, and score them against the logbook."""
    from turbine_dag.early_warning.assessment import assess

    found = assess(
        given.require(tables.RESIDUALS),
        given.read(tables.ALERT_LIMITS),
        given.read(tables.SENSOR_SPELLS),
        given.read(FAILURES),
        given.settings(EarlyWarningSettings),
        _data_end(given),
        given.settings(FarmSettings).train_until,
        read_notes(given.state.farm.folder / FILE_NAME),
    )
    return Output(
        {
            tables.ALERTS: found.alerts,
            tables.SENSOR_PROBLEMS: found.sensor_problems,
            tables.BACKTEST: found.backtest.outcomes,
            tables.EARLY_WARNING_SCORES: found.backtest.scores,
            tables.EARLY_WARNING_FINDINGS: found.findings,
        },
        notes=[(f"notes in {FILE_NAME} that name no alert", found.stray_notes)],
    )


def _valid_scada(given: Given, turbine: str, months: Collection[str] | None = None) -> pl.DataFrame:
    columns = pl.selectors.by_name("turbine", "time", *COLUMNS, require_all=False)
    scada = given.scan(RAW_SCADA, turbine, months).select(columns).collect()
    rating = largest_rating(given.read(TURBINES))
    return valid_values(scada, given.settings(QualitySettings), rating, hindsight=False)


def _modelled_months(given: Given) -> pl.DataFrame:
    """Each month of a modelled turbine, the one `before` it, and a `version` of their data."""
    stored = given.partitions(RAW_SCADA)
    if not stored:
        raise no_source("scada", "SCADA data")
    modelled = {partition.turbine for partition in given.partitions(MODELS)}
    if not modelled:
        given.model(MODELS, stored[0].turbine)  # Says why there is none.
    # What was found changes if the farm's rating comes to rule a value in or out.
    raw, found = given.state.versions(RAW_SCADA), given.state.versions(DATA_QUALITY)
    rows = [(p.turbine, p.month, raw[p] + found[p]) for p in stored if p.turbine in modelled]
    with_earlier = pl.col("version").shift(fill_value="").over("turbine") + pl.col("version")
    return pl.DataFrame(rows, tables.PREDICTED_MONTHS.dtypes, orient="row").with_columns(
        before=pl.col("month").shift().over("turbine"), version=with_earlier
    )


def _data_end(given: Given) -> date:
    return data_end_of(given.read(TURBINES)["last_time"])


def _repairs(given: Given) -> pl.DataFrame:
    settings = given.settings(EarlyWarningSettings)
    check_repairs(settings, given.read(TURBINES)["turbine"].to_list())
    return list_repairs(given.read(FAILURES), settings, _data_end(given))
