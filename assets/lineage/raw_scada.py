"""SCADA data by turbine and month: as exported, and screened."""

from collections.abc import Callable
from functools import cache
from itertools import groupby

import polars as pl

from turbine_dag.farm.settings import FarmSettings
from turbine_dag.ingest.ratings import rating_before
from turbine_dag.ingest.tables import SOURCE_FILES
from turbine_dag.lake.names import Partition
from turbine_dag.months import month_span
from turbine_dag.quality.flags import plausible_range
from turbine_dag.quality.settings import QualitySettings
from turbine_dag.tables import (
    DATA_QUALITY,
    MONTH_FORMAT,
    RAW_SCADA,
    STEPS_PER_DAY,
    VALID_SCADA,
)

from ..given import Given
from ..staleness.state import FarmState
from ..step import Output, WarningCheck, step


def _ratings(state: FarmState) -> Callable[[str], float | None]:
    """For each month, the rating to screen it with. Later data must not move what is learnt."""
    end, whole = state.farm.settings(FarmSettings).training_end, state.catalogue.rated_power_kw
    past = rating_before(state.catalogue, end)
    return lambda month: past if end and month_span(month)[0] < end else whole


def _parsed_months(state: FarmState) -> dict[Partition, object]:
    settings, rating_in = state.farm.settings(QualitySettings), _ratings(state)
    ceiling = cache(lambda month: plausible_range("power_kw", settings, rating_in(month))[1])
    return {
        Partition(turbine, month): history.version(month, ceiling(month))
        for turbine, history in state.catalogue.scada.items()
        for month in history.months
    }


def _warns_of(name: str, description: str, *checks: str) -> WarningCheck:
    is_meant = pl.col("check_name").is_in([name, *checks])
    return WarningCheck(name, description, DATA_QUALITY, lambda found, _: found.filter(is_meant))


def _poor_coverage(found: pl.DataFrame, given: Given) -> pl.DataFrame:
    days = pl.col("month").str.to_date(MONTH_FORMAT).dt.days_in_month().cast(pl.Int32)
    allowed = (1 - given.settings(QualitySettings).min_coverage) * days * STEPS_PER_DAY
    return found.filter(pl.col("rows") > allowed, check_name="coverage")


@step(
    group="scada",
    writes=[RAW_SCADA, VALID_SCADA, DATA_QUALITY],
    reads=[SOURCE_FILES],
    settings=[QualitySettings],
    grain="month",
    inputs=_parsed_months,
    warnings=[
        WarningCheck(
            "coverage", "Each month has enough rows and values.", DATA_QUALITY, _poor_coverage
        ),
        _warns_of("gaps", "No long run of rows is missing."),
        _warns_of("duplicates", "No time is given twice, in agreement or not.", "conflicts"),
        _warns_of("range", "Every value is physically possible."),
        _warns_of("sentinel", "No value is a logger's code for 'no reading'."),
        _warns_of("frozen", "No sensor holds one value for too long."),
    ],
)
def raw_scada(given: Given) -> list[Output]:
    """Merge a turbine's parsed rows, and flag the values that cannot be believed."""
    history, settings = given.state.catalogue.scada[given.turbine], given.settings(QualitySettings)
    groups = (
        screened
        for rating, months in groupby(given.months, _ratings(given.state))
        for screened in history.screen(list(months), settings, rating)
    )
    return [
        Output(
            {
                RAW_SCADA: screened.raw,
                VALID_SCADA: screened.valid,
                DATA_QUALITY: screened.findings.with_columns(turbine=pl.lit(given.turbine)),
            },
            months=screened.months,
        )
        for screened in groups
    ]
