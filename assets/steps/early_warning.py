"""Normal-behaviour models, residuals, alert limits, alerts and their backtest.

The analysis is imported inside each step, since SciPy is slow to load.
"""

from collections.abc import Sequence
from datetime import date, datetime
from itertools import pairwise
from typing import cast

import polars as pl

from turbine_dag.early_warning.acknowledgements import FILE_NAME, read_notes, with_notes
from turbine_dag.early_warning.settings import EarlyWarningSettings
from turbine_dag.early_warning.tables import (
    ALERT_LIMITS,
    ALERTS,
    BACKTEST,
    DAILY_PREDICTIONS,
    EARLY_WARNING_FINDINGS,
    EARLY_WARNING_SCORES,
    RESIDUALS,
    SENSITIVITY,
    SENSOR_PROBLEMS,
)
from turbine_dag.errors import InputError, no_source
from turbine_dag.farm.settings import FarmSettings
from turbine_dag.ingest.tables import TURBINES
from turbine_dag.lake.marks import digest
from turbine_dag.modelling.store import StoredModel
from turbine_dag.quality.flags import largest_rating, plausible_range, valid_values
from turbine_dag.quality.settings import QualitySettings
from turbine_dag.tables import FAILURES, MONTH_FORMAT, RAW_SCADA, STEP
from turbine_dag.toml_file import suggest

from ..given import Given
from ..step import Output, step

MODELS = StoredModel(
    "normal_behaviour_models",
    "For each turbine, monthly editions of a model of each temperature and of power.",
    libraries=("skops",),
)

_MONTH = pl.col("date").dt.strftime(MONTH_FORMAT)


@step(
    group="early_warning",
    writes=[MODELS],
    reads=[RAW_SCADA, FAILURES, TURBINES],
    settings=[FarmSettings, QualitySettings],
    analysis="early_warning",
    grain="turbine",
    trains=True,
)
def normal_behaviour_models(given: Given) -> Output:
    """Learn how a turbine's temperatures and power follow its operating conditions."""
    from turbine_dag.early_warning.normal_behaviour import fit_normal_behaviour

    model = fit_normal_behaviour(
        _valid_scada(given, given.turbine),
        given.read(FAILURES),
        given.settings(FarmSettings).train_until,
        given.replaced(MODELS),
    )
    return Output({MODELS: model})


@step(
    group="early_warning",
    writes=[DAILY_PREDICTIONS],
    reads=[RAW_SCADA, MODELS, TURBINES],
    settings=[QualitySettings],
    analysis="early_warning",
)
def daily_predictions(given: Given) -> Output:
    """Apply the stored models to the months whose data changed."""
    from turbine_dag.early_warning.predictions import predict_days

    months = _month_versions(given)
    if not months:
        raise no_source("scada", "SCADA data")
    modelled = [partition.turbine for partition in given.partitions(MODELS)]
    if not modelled:
        given.model(MODELS, next(iter(months)))  # Says why there is none.
    previous = given.previous(DAILY_PREDICTIONS).partition_by("turbine", as_dict=True)
    parts = []
    for turbine in modelled:
        versions = months.get(turbine, {})
        kept = previous.get((turbine,), DAILY_PREDICTIONS.empty())
        kept = kept.filter(pl.col("version").is_in(list(versions.values())))
        known = set(kept["version"].unique())
        parts.append(kept)
        if changed := {month: v for month, v in versions.items() if v not in known}:
            context = [before for before, month in pairwise(versions) if month in changed]
            scada = _valid_scada(given, turbine, [*context, *changed])
            days = predict_days(scada, given.model(MODELS, turbine))
            version = _MONTH.replace_strict(changed, default=None, return_dtype=pl.String)
            parts.append(days.with_columns(version=version).drop_nulls("version"))
    return Output({DAILY_PREDICTIONS: pl.concat(parts)})


@step(
    group="early_warning",
    writes=[RESIDUALS],
    reads=[DAILY_PREDICTIONS, FAILURES, TURBINES],
    settings=[EarlyWarningSettings],
    analysis="early_warning",
)
def residuals(given: Given) -> Output:
    """Chart each signal's distance from expected, less its baseline and what the fleet shares."""
    from turbine_dag.early_warning.residuals import residuals

    return Output({RESIDUALS: residuals(_finished_days(given), _repairs(given))})


@step(
    group="early_warning",
    writes=[ALERT_LIMITS, SENSITIVITY],
    reads=[RESIDUALS, MODELS, FAILURES, TURBINES],  # New models call for new limits.
    settings=[EarlyWarningSettings, FarmSettings],
    analysis="early_warning",
    trains=True,
)
def alert_limits(given: Given) -> Output:
    """Calibrate the limits to the false-alarm budget, and test them with injected drifts."""
    from turbine_dag.early_warning.limits import calibrate_limits
    from turbine_dag.early_warning.sensitivity import sensitivity

    charted = given.require(RESIDUALS)
    limits = calibrate_limits(
        charted,
        _repairs(given),
        given.settings(EarlyWarningSettings),
        _data_end(given),
        given.settings(FarmSettings).train_until,
        earlier=given.replaced(ALERT_LIMITS),
    )
    return Output({ALERT_LIMITS: limits, SENSITIVITY: sensitivity(charted, limits)})


@step(
    group="early_warning",
    writes=[ALERTS, SENSOR_PROBLEMS, BACKTEST, EARLY_WARNING_SCORES, EARLY_WARNING_FINDINGS],
    reads=[RESIDUALS, ALERT_LIMITS, DAILY_PREDICTIONS, FAILURES, TURBINES],
    settings=[EarlyWarningSettings, FarmSettings],
    farm_files=[FILE_NAME],
    analysis="early_warning",
)
def alerts(given: Given) -> Output:
    """Raise and clear alerts, and score them against the logbook."""
    from turbine_dag.early_warning.alerts import raise_alerts
    from turbine_dag.early_warning.backtest import backtest
    from turbine_dag.early_warning.episodes import with_limits
    from turbine_dag.early_warning.findings import findings
    from turbine_dag.early_warning.sensors import sensor_problems

    settings, site = given.settings(EarlyWarningSettings), given.settings(FarmSettings)
    notes = read_notes(given.state.farm.folder / FILE_NAME)
    sensors = with_notes(sensor_problems(_finished_days(given)), notes)
    judged, data_end = (
        with_limits(given.read(RESIDUALS), given.read(ALERT_LIMITS)),
        _data_end(given),
    )
    raised = with_notes(raise_alerts(judged, _repairs(given), settings, data_end), notes)
    tested = backtest(raised, judged, given.read(FAILURES), settings, data_end, site.train_until)
    unmatched = notes.keys() - {*raised["alert_id"], *sensors["alert_id"]}
    return Output(
        {
            ALERTS: raised,
            SENSOR_PROBLEMS: sensors,
            BACKTEST: tested.outcomes,
            EARLY_WARNING_SCORES: tested.scores,
            EARLY_WARNING_FINDINGS: findings(raised, sensors, tested.scores),
        },
        notes=[(f"notes in {FILE_NAME} that name no alert", len(unmatched))],
    )


def _data_end(given: Given) -> date:
    """The first day whose data is not all in."""
    return (cast(datetime, given.read(TURBINES)["last_time"].max()) + STEP).date()


def _valid_scada(given: Given, turbine: str, months: Sequence[str] | None = None) -> pl.DataFrame:
    from turbine_dag.early_warning.conditions import COLUMNS

    columns = pl.selectors.by_name("turbine", "time", *COLUMNS, require_all=False)
    scada = given.scan(RAW_SCADA, turbine, months).select(columns).collect()
    return valid_values(
        scada,
        given.settings(QualitySettings),
        largest_rating(given.read(TURBINES)),
        hindsight=False,
    )


def _month_versions(given: Given) -> dict[str, dict[str, str]]:
    """For each turbine and month, a digest of what its predictions are made from."""
    ceiling = plausible_range(
        "power_kw", given.settings(QualitySettings), largest_rating(given.read(TURBINES))
    )
    raw = given.state.versions(RAW_SCADA)
    months: dict[str, dict[str, str]] = {}
    for before, partition in pairwise([None, *given.partitions(RAW_SCADA)]):
        assert partition
        context = raw[before] if before and before.turbine == partition.turbine else None
        version = digest(partition.month, raw[partition], context, ceiling)
        months.setdefault(partition.turbine, {})[partition.month] = version
    return months


def _finished_days(given: Given) -> pl.DataFrame:
    from turbine_dag.early_warning.sensors import finished_days

    return finished_days(given.require(DAILY_PREDICTIONS), _data_end(given))


def _repairs(given: Given) -> pl.DataFrame:
    from turbine_dag.early_warning.repairs import list_repairs

    settings, turbines = given.settings(EarlyWarningSettings), given.read(TURBINES)["turbine"]
    for repair in settings.repairs:
        if repair.turbine not in turbines:
            raise InputError(
                f"farm.toml, [early_warning]: a repair names the turbine `{repair.turbine}`, "
                f"which no export does. {suggest(repair.turbine, turbines)}"
            )
    return list_repairs(given.read(FAILURES), settings, _data_end(given))
