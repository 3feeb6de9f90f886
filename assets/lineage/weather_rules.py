"""Rules that tie failures to the weather before them, after Reder et al."""

from collections.abc import Iterator

import polars as pl

from turbine_dag.downtime.tables import LABELLED_SPANS, STOPPAGE_CAUSES
from turbine_dag.farm.settings import FarmSettings
from turbine_dag.tables import EVENTS, FAILURES, VALID_SCADA, WEATHER
from turbine_dag.weather_rules import tables
from turbine_dag.weather_rules.settings import WeatherRuleSettings
from turbine_dag.weather_rules.windows import SIGNALS

from ..given import Given
from ..step import Output, step
from .training.past import past_spans

_READINGS = pl.selectors.by_name(SIGNALS, require_all=False)


def _scada_by_turbine(given: Given) -> Iterator[pl.DataFrame]:
    for turbine in sorted({partition.turbine for partition in given.partitions(VALID_SCADA)}):
        yield given.scan(VALID_SCADA, turbine).select("turbine", "time", _READINGS).collect()


@step(
    group="weather_rules",
    writes=[
        tables.WEATHER_RULES,
        tables.WEATHER_CASES,
        tables.WEATHER_LEVELS,
        tables.WEATHER_CONDITIONS,
    ],
    reads=[FAILURES, STOPPAGE_CAUSES, LABELLED_SPANS, EVENTS, VALID_SCADA, WEATHER],
    settings=[WeatherRuleSettings, FarmSettings],
    analysis="weather_rules",
    trains=True,
)
def weather_rules(given: Given) -> Output:
    """Mine the weather before failures, and test it against control times."""
    from turbine_dag.weather_rules.rules import mine_weather_rules

    mined = mine_weather_rules(
        given.read(FAILURES),
        given.read(STOPPAGE_CAUSES),
        past_spans(given, LABELLED_SPANS),
        _scada_by_turbine(given),
        given.scan(WEATHER).select("time", _READINGS).collect(),
        given.settings(WeatherRuleSettings),
        given.settings(FarmSettings),
    )
    return Output(
        {
            tables.WEATHER_RULES: mined.rules,
            tables.WEATHER_CASES: mined.cases,
            tables.WEATHER_LEVELS: mined.levels,
            tables.WEATHER_CONDITIONS: mined.conditions,
        },
        missing=mined.missing,
        notes=mined.notes,
        metadata={"failures": mined.cases.height, "findings": int(mined.rules["is_finding"].sum())},
    )
