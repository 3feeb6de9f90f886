"""A fault within the hour: one asset for each stage of Mammadov's method, then the forecast."""

from functools import partial

from turbine_dag.errors import MissingDataError
from turbine_dag.events.tables import FAULT_SPANS
from turbine_dag.farm.settings import FarmSettings
from turbine_dag.fault_forecast.settings import FaultForecastSettings
from turbine_dag.fault_forecast.source import Source
from turbine_dag.fault_forecast.tables import (
    FAULT_CALIBRATION,
    FAULT_FORECAST_FINDINGS,
    FAULT_FORECAST_SCORES,
    FAULT_LAGS,
    FAULT_LOSSES,
    FAULT_ONSETS,
    FAULT_RISK,
    FAULT_SEARCH,
    FAULT_SIGNALS,
    FAULT_STATIONARITY,
    FAULT_VERDICT,
)
from turbine_dag.ingest.tables import TURBINES
from turbine_dag.modelling.networks import NETWORK_LIBRARIES
from turbine_dag.modelling.store import StoredModel
from turbine_dag.quality.settings import QualitySettings
from turbine_dag.tables import EVENTS, FAULT_LABELS, LOG_COVERAGE, RAW_SCADA, STOPPAGES

from ..given import Given
from ..step import Asset, Output, step
from .training.past import past_rating, past_spans, past_turbines
from .training.resuming import long_training

FAULT_IMPUTER = StoredModel(
    "fault_imputer", "The periods of the fault forecast, and MICE fitted on the first of them."
)
FAULT_INPUTS = StoredModel(
    "fault_inputs", "How SCADA rows become the fault models' columns.", revision=2
)
FAULT_LAG_MATRIX = StoredModel(
    "fault_lag_matrix", "The rows that the fault models train on.", revision=2
)
FAULT_MODELS = StoredModel(
    "fault_models", "Every classifier, for both targets.", revision=2, libraries=NETWORK_LIBRARIES
)
FAULT_FORECASTER = StoredModel(
    "fault_forecaster",
    "The model in use, with its calibration.",
    revision=3,
    libraries=NETWORK_LIBRARIES,
)

_SOURCE = (RAW_SCADA, FAULT_LABELS, STOPPAGES, TURBINES)
_stage = partial(
    step,
    group="fault_forecast",
    settings=[FaultForecastSettings, QualitySettings, FarmSettings],
    analysis="fault_forecast",
)


def _source(given: Given) -> Source:
    return Source(
        given.read,
        given.read(TURBINES),
        given.read(STOPPAGES),
        given.settings(FaultForecastSettings),
        given.settings(QualitySettings),
        given.settings(FarmSettings).training_end,
        past_rating(given),
    )


@_stage(writes=[FAULT_IMPUTER], reads=[*_SOURCE, LOG_COVERAGE, EVENTS, FAULT_SPANS], trains=True)
def fault_imputer(given: Given) -> Output:
    """Cut the record into training, validation and test, and fit MICE imputation."""
    from turbine_dag.fault_forecast.plan import plan_periods

    source, end = _source(given), given.settings(FarmSettings).training_end
    given.require(LOG_COVERAGE)
    coverage, faults = past_spans(given, LOG_COVERAGE), given.read(FAULT_SPANS)
    plan = plan_periods(past_turbines(given), coverage, faults, source.settings, end)

    from turbine_dag.fault_forecast.imputation import fit_imputer

    return Output({FAULT_IMPUTER: (plan, fit_imputer(source, plan, source.settings))})


@_stage(writes=[FAULT_SIGNALS], reads=[*_SOURCE, FAULT_IMPUTER], trains=True)
def fault_signals(given: Given) -> Output:
    """Select signals by Extra Trees importance."""
    from turbine_dag.fault_forecast.selection import select_signals

    source, (plan, imputer) = _source(given), given.model(FAULT_IMPUTER)
    return Output({FAULT_SIGNALS: select_signals(source, plan, imputer, source.settings)})


@_stage(writes=[FAULT_STATIONARITY], reads=[*_SOURCE, FAULT_IMPUTER, FAULT_SIGNALS], trains=True)
def fault_stationarity(given: Given) -> Output:
    """Test the selected signals for stationarity, on the training period alone."""
    from turbine_dag.fault_forecast.stationarity import check_stationarity

    source, (plan, imputer) = _source(given), given.model(FAULT_IMPUTER)
    tests = check_stationarity(source, plan, imputer, given.require(FAULT_SIGNALS), source.settings)
    return Output({FAULT_STATIONARITY: tests})


@_stage(
    writes=[FAULT_LAGS, FAULT_INPUTS],
    reads=[*_SOURCE, FAULT_IMPUTER, FAULT_STATIONARITY],
    trains=True,
)
def fault_lags(given: Given) -> Output:
    """Select lags by partial autocorrelation."""
    from turbine_dag.fault_forecast.lags import select_lags

    source, (plan, imputer) = _source(given), given.model(FAULT_IMPUTER)
    tests = given.require(FAULT_STATIONARITY)
    lags, inputs = select_lags(source, plan, imputer, tests, source.settings)
    return Output(
        {FAULT_LAGS: lags, FAULT_INPUTS: (plan, inputs)},
        metadata={"lag_features": int(lags["is_selected"].sum())},
    )


@_stage(writes=[FAULT_LAG_MATRIX], reads=[*_SOURCE, FAULT_INPUTS], trains=True)
def fault_lag_matrix(given: Given) -> Output:
    """Draw the training rows, and lay out their lags."""
    from turbine_dag.fault_forecast.matrix import build_lag_matrices

    source, (plan, inputs) = _source(given), given.model(FAULT_INPUTS)
    return Output({FAULT_LAG_MATRIX: build_lag_matrices(source, plan, inputs, source.settings)})


@_stage(writes=[FAULT_MODELS, FAULT_SEARCH, FAULT_LOSSES], reads=[FAULT_LAG_MATRIX], trains=True)
def fault_models(given: Given) -> Output:
    """Search each model's parameters over time-series splits, and train it."""
    from turbine_dag.fault_forecast.training import train_models

    matrices = given.model(FAULT_LAG_MATRIX)
    settings = given.settings(FaultForecastSettings)
    with long_training(given, settings.budget) as journal:
        models, search = train_models(matrices, settings, journal)
    return Output({FAULT_MODELS: models, FAULT_SEARCH: search, FAULT_LOSSES: models.losses()})


@_stage(
    writes=[
        FAULT_FORECAST_SCORES,
        FAULT_FORECASTER,
        FAULT_ONSETS,
        FAULT_CALIBRATION,
        FAULT_VERDICT,
    ],
    reads=[*_SOURCE, FAULT_INPUTS, FAULT_MODELS],
    trains=True,
)
def fault_forecast_scores(given: Given) -> Output:
    """Choose and calibrate a model on the validation period, and test all on what follows."""
    from turbine_dag.fault_forecast.evaluation import evaluate_models
    from turbine_dag.modelling.scores import score_frame

    source, models = _source(given), given.model(FAULT_MODELS)
    plan, inputs = given.model(FAULT_INPUTS)
    result = evaluate_models(source, plan, inputs, models)
    assets: dict[Asset, object] = {
        FAULT_FORECAST_SCORES: score_frame(result.scores),
        FAULT_ONSETS: result.onsets,
        FAULT_CALIBRATION: result.calibration,
        FAULT_VERDICT: result.summary(),
    }
    if result.forecaster:
        assets[FAULT_FORECASTER] = result.forecaster
    return Output(assets, metadata={"verdict": result.verdict})


@_stage(
    writes=[FAULT_RISK, FAULT_FORECAST_FINDINGS], reads=[*_SOURCE, FAULT_FORECASTER, FAULT_VERDICT]
)
def fault_risk(given: Given) -> Output:
    """Give each turbine's chance of a fault within the horizon of its latest row."""
    verdicts = given.require(FAULT_VERDICT)
    missing = verdicts["missing"][0] if verdicts.height else None
    if verdicts["model"].is_null().all():
        raise MissingDataError(missing or "No model is trained yet. Use `turbine-dag run`.")

    from turbine_dag.fault_forecast.forecaster import current_risk, raised_risks

    forecaster = given.model(FAULT_FORECASTER)
    risk = current_risk(forecaster, _source(given).latest(), verdicts["is_trusted"][0])
    return Output(
        {FAULT_RISK: risk, FAULT_FORECAST_FINDINGS: raised_risks(forecaster, risk, verdicts)},
        missing=missing,
    )
