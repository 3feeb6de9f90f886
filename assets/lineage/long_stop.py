"""Time to the next long stop: Yeh et al.'s periods, rules and network, and a survival model."""

from functools import partial

import polars as pl

from turbine_dag.downtime.tables import STOPPAGE_CAUSES
from turbine_dag.errors import MissingDataError
from turbine_dag.events.spans import overlaps
from turbine_dag.farm.settings import FarmSettings
from turbine_dag.ingest.tables import TURBINES
from turbine_dag.long_stop import periods, risk, short_stops
from turbine_dag.long_stop.operation import SIGNALS
from turbine_dag.long_stop.record import Record
from turbine_dag.long_stop.settings import LongStopSettings
from turbine_dag.long_stop.tables import (
    EVENT_RULES,
    KEY_CODES,
    LONG_STOP_FINDINGS,
    LONG_STOP_LOSSES,
    LONG_STOP_NETWORK_SCORES,
    LONG_STOP_RISK,
    LONG_STOP_SURVIVAL_SCORES,
    LONG_STOP_VERDICT,
    MAINTENANCE_PERIODS,
    SHORT_STOP_RULE,
    WATCHED_SPANS,
)
from turbine_dag.modelling.networks import NETWORK_LIBRARIES
from turbine_dag.modelling.store import StoredModel
from turbine_dag.quality.flags import valid_values
from turbine_dag.quality.settings import QualitySettings
from turbine_dag.tables import EVENTS, LOG_COVERAGE, RAW_SCADA

from ..given import Given
from ..step import Output, step
from .training.past import past_rating
from .training.resuming import long_training

LONG_STOP_SURVIVAL = StoredModel("long_stop_survival", "The survival model in use.")
LONG_STOP_NETWORK = StoredModel(
    "long_stop_network",
    "The paper's CNN and SVM for 2 to 9 bins, as trained for the forward protocol.",
    revision=2,
    libraries=NETWORK_LIBRARIES,
)

_RECORD = (MAINTENANCE_PERIODS, WATCHED_SPANS, EVENTS)
_stage = partial(
    step,
    group="long_stop",
    settings=[LongStopSettings, QualitySettings, FarmSettings],
    analysis="long_stop",
)


def _record(given: Given) -> Record:
    watched, settings = given.require(WATCHED_SPANS), given.settings(LongStopSettings)
    return Record(given.read(MAINTENANCE_PERIODS), watched, given.read(EVENTS), settings)


def _scada_turbines(given: Given) -> list[str]:
    return given.read(TURBINES).drop_nulls("last_time")["turbine"].to_list()


def _read_signals(given: Given, turbine: str, *names: str) -> pl.DataFrame:
    scada = given.scan(RAW_SCADA, turbine)
    present = [name for name in names if name in scada.collect_schema()]
    return scada.select("turbine", "time", *present).collect()


@_stage(
    writes=[MAINTENANCE_PERIODS, WATCHED_SPANS, SHORT_STOP_RULE],
    reads=[STOPPAGE_CAUSES, LOG_COVERAGE, RAW_SCADA, TURBINES],
)
def maintenance_periods(given: Given) -> Output:
    """Class the stops by length, and try the rule that many short ones precede a long one."""
    settings, watched = given.settings(LongStopSettings), given.read(LOG_COVERAGE)
    untaken = 0
    if periods.are_logged(watched, settings):
        stops = given.require(STOPPAGE_CAUSES).with_row_index()
        stops = stops.join(overlaps(stops, watched), on="index", how="semi")
        found = periods.periods_from_stoppages(stops, settings)
    else:
        signals = periods.COUNTER, "power_kw"
        scada = (_read_signals(given, turbine, *signals) for turbine in _scada_turbines(given))
        found, watched, untaken = periods.periods_from_counters(scada, settings)
    if watched.is_empty():
        log = "" if settings.periods_from == "counter" else "an alarm log, or "
        raise MissingDataError(f"Needs {log}SCADA data with a {periods.COUNTER} signal.")
    rule = short_stops.short_stop_rule(Record(found, watched, EVENTS.empty(), settings))
    return Output(
        {MAINTENANCE_PERIODS: found, WATCHED_SPANS: watched, SHORT_STOP_RULE: rule},
        notes=[("runs without a counter reading not taken for stops", untaken)],
        metadata={"long_stops": found.filter("is_long").height},
    )


@_stage(writes=[EVENT_RULES, KEY_CODES], reads=_RECORD, trains=True)
def event_rules(given: Given) -> Output:
    """Mine the codes that precede long stops."""
    from turbine_dag.long_stop.rules import key_codes, mine_event_rules

    record = _record(given).learnable(given.settings(FarmSettings).training_end)
    rules = mine_event_rules(record)
    return Output({EVENT_RULES: rules, KEY_CODES: key_codes(record, rules)})


@_stage(
    writes=[LONG_STOP_SURVIVAL, LONG_STOP_SURVIVAL_SCORES, LONG_STOP_VERDICT],
    reads=[*_RECORD, KEY_CODES],
    trains=True,
)
def long_stop_survival(given: Given) -> Output:
    """Fit the survival model, and test one fitted the same way on an earlier part."""
    from turbine_dag.long_stop.backtest import backtest_survival
    from turbine_dag.long_stop.survival import fit_survival
    from turbine_dag.modelling.scores import score_frame

    record, end = _record(given), given.settings(FarmSettings).training_end
    codes = {*given.read(KEY_CODES)["code"], *record.settings.key_codes}
    model, test = fit_survival(record.learnable(end), sorted(codes)), backtest_survival(record, end)
    return Output(
        {
            LONG_STOP_SURVIVAL: model,
            LONG_STOP_SURVIVAL_SCORES: score_frame(test.scores),
            LONG_STOP_VERDICT: test.summary(),
        },
        metadata={"verdict": test.verdict},
    )


@_stage(
    writes=[LONG_STOP_NETWORK, LONG_STOP_NETWORK_SCORES, LONG_STOP_LOSSES],
    reads=[*_RECORD, RAW_SCADA, TURBINES],
    trains=True,
)
def long_stop_network(given: Given) -> Output:
    """Train the paper's CNN and SVM on its six features, and score it under both protocols."""
    from turbine_dag.long_stop.bins import forecast_bins
    from turbine_dag.modelling.scores import score_frame

    rating = past_rating(given)

    def read_scada(turbine: str) -> pl.DataFrame:
        scada = _read_signals(given, turbine, *SIGNALS)
        return valid_values(scada, given.settings(QualitySettings), rating, hindsight=False)

    end = given.settings(FarmSettings).training_end
    record = _record(given)
    with long_training(given, record.settings.budget) as journal:
        result = forecast_bins(record, read_scada, _scada_turbines(given), end, journal)
    return Output(
        {
            LONG_STOP_NETWORK: result.models,
            LONG_STOP_NETWORK_SCORES: score_frame(result.scores),
            LONG_STOP_LOSSES: result.losses,
        },
        metadata={"outliers": result.outliers},
    )


@_stage(
    writes=[LONG_STOP_RISK, LONG_STOP_FINDINGS],
    reads=[*_RECORD, LONG_STOP_SURVIVAL, LONG_STOP_VERDICT],
)
def long_stop_risk(given: Given) -> Output:
    """Give each turbine's chance of a long stop within 30, 90 and 180 days."""
    model, record = given.model(LONG_STOP_SURVIVAL), _record(given)
    is_trusted, verdict = given.read(LONG_STOP_VERDICT).row(0)
    chances = risk.current_risk(model, record, is_trusted)
    findings = risk.raised_risks(model, record, chances, verdict)
    return Output({LONG_STOP_RISK: chances, LONG_STOP_FINDINGS: findings})
