"""The whole early warning on frames in memory, for a notebook or a benchmark."""

from dataclasses import dataclass
from datetime import date

import polars as pl

from turbine_dag.early_warning.assessment import assess
from turbine_dag.early_warning.backtest import Backtest
from turbine_dag.early_warning.evidence import Sources, gather_evidence
from turbine_dag.early_warning.limits import calibrate_limits
from turbine_dag.early_warning.repairs import list_repairs
from turbine_dag.early_warning.settings import EarlyWarningSettings
from turbine_dag.events.coverage import find_log_coverage
from turbine_dag.normal_behaviour.fleet import predict_farm, summarise_farm
from turbine_dag.normal_behaviour.summaries import Summaries
from turbine_dag.normal_behaviour.tables import RESIDUALS
from turbine_dag.normal_behaviour.watched import needed
from turbine_dag.quality.flags import valid_values
from turbine_dag.tables import EVENTS, FAILURES, LOG_COVERAGE


@dataclass(frozen=True)
class Replay:
    models: dict[str, pl.DataFrame]
    predictions: pl.DataFrame
    residuals: pl.DataFrame
    limits: pl.DataFrame
    alerts: pl.DataFrame
    sensor_problems: pl.DataFrame
    backtest: Backtest
    repair_checks: pl.DataFrame
    sisters: pl.DataFrame
    findings: pl.DataFrame
    """What is open at the data's end. `watchlist.ranking.rank_findings` puts it in order."""


def replay(
    scada: pl.DataFrame,
    failures: pl.DataFrame | None = None,
    settings: EarlyWarningSettings | None = None,
    train_until: date | None = None,
    events: pl.DataFrame | None = None,
) -> Replay:
    """Train on `raw_scada` and judge each of its days with only what was known before it."""
    valid = valid_values(scada.select("turbine", "time", *needed(scada.columns)), hindsight=False)
    return replay_summaries(*summarise_farm(valid), failures, settings, train_until, events)


def replay_summaries(
    summaries: Summaries,
    data_end: date,
    failures: pl.DataFrame | None = None,
    settings: EarlyWarningSettings | None = None,
    train_until: date | None = None,
    events: pl.DataFrame | None = None,
) -> Replay:
    settings = settings or EarlyWarningSettings()
    failures = FAILURES.empty() if failures is None else failures
    log = (
        (EVENTS.empty(), LOG_COVERAGE.empty())
        if events is None
        else (events, find_log_coverage(events))
    )
    learnt, predictions = predict_farm(summaries, data_end, train_until, settings.sisters)
    repairs = list_repairs(failures, settings, data_end)
    sources = Sources(predictions, summaries.sensor_days, learnt.sisters, *log)
    evidence = gather_evidence(sources, repairs, settings)
    limits = calibrate_limits(evidence, repairs, settings, data_end, train_until)
    found = assess(evidence, limits, failures, settings, data_end, train_until)
    return Replay(
        {
            name: rows
            for (name,), rows in learnt.models.partition_by("turbine", as_dict=True).items()
        },
        predictions,
        evidence[RESIDUALS],
        limits,
        found.alerts,
        found.sensor_problems,
        found.backtest,
        found.repair_checks,
        learnt.sisters,
        found.findings,
    )
