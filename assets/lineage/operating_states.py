"""Operating states from SCADA alone, and the references that they are judged against."""

from collections import defaultdict
from itertools import groupby

import polars as pl

from turbine_dag.errors import no_source
from turbine_dag.lake.kept_months import KeptMonths
from turbine_dag.lake.marks import digest
from turbine_dag.lake.names import Partition
from turbine_dag.months import month_of, month_span
from turbine_dag.operation.neighbours import farm_wind, with_neighbours
from turbine_dag.operation.readings import readings
from turbine_dag.operation.references import references, wind_bins
from turbine_dag.operation.spans import state_spans
from turbine_dag.operation.states import LOOK_BACK, label_rows
from turbine_dag.operation.tables import (
    FARM_WIND,
    REFERENCE_VERSIONS,
    REFERENCES,
    STATE_SPANS,
    WIND_BINS,
)
from turbine_dag.tables import MONTH_FORMAT, OPERATING_STATES, VALID_SCADA
from turbine_dag.threads import side_by_side

from ..given import Given
from ..staleness.state import FarmState
from ..step import Output, step

_MONTH_START = pl.col("month").str.to_datetime(MONTH_FORMAT, time_zone="UTC")


@step(
    group="scada",
    writes=[REFERENCES, FARM_WIND, WIND_BINS, REFERENCE_VERSIONS],
    reads=[VALID_SCADA],
)
def operating_references(given: Given) -> Output:
    """Learn each turbine's power curve and thresholds, and the farm's wind, month by month."""
    versions = _month_versions(given)
    months = KeptMonths(versions, given.previous(REFERENCE_VERSIONS))
    changed = sorted({*months.changed["month"], *months.gone["month"]})
    starts = [month_span(month)[0] for month in changed]

    def summarise(month: str) -> tuple[pl.DataFrame, pl.DataFrame]:
        rows = readings(given.scan(VALID_SCADA, months=[month])).collect()
        wind = farm_wind(rows)
        return wind, wind_bins(with_neighbours(rows, wind))

    summaries = list(side_by_side(summarise, changed))
    wind = [months.kept(given.previous(FARM_WIND), "time")]
    bins = [months.kept(given.previous(WIND_BINS), "month")]
    all_bins = pl.concat([*bins, *(made for _, made in summaries)])
    is_outdated = pl.col("month") >= starts[0] if starts else pl.lit(False)
    outdated = versions.select("turbine", _MONTH_START).filter(is_outdated)
    made = [references(all_bins, part) for part in outdated.iter_slices(2000)]
    normal = REFERENCES.conform(pl.concat([given.previous(REFERENCES).remove(is_outdated), *made]))
    editions = pl.Series("edition", normal.hash_rows().cast(pl.String))
    return Output(
        {
            REFERENCES: normal,
            FARM_WIND: pl.concat([*wind, *(made for made, _ in summaries)]),
            WIND_BINS: all_bins,
            REFERENCE_VERSIONS: versions.with_columns(editions),
        }
    )


def _month_versions(given: Given) -> pl.DataFrame:
    """Each turbine's months, with a `version` that changes with any turbine's rows of the month."""
    stored, versions = given.partitions(VALID_SCADA), given.state.versions(VALID_SCADA)
    if not stored:
        raise no_source("scada", "SCADA data")
    by_month = defaultdict(list)
    for partition in stored:
        by_month[partition.month].append((partition.turbine, versions[partition]))
    digests = {month: digest(parts) for month, parts in by_month.items()}
    rows = [(p.turbine, p.month, digests[p.month]) for p in stored]
    return pl.DataFrame(rows, ["turbine", "month", "version"], orient="row")


def _judged_months(state: FarmState) -> dict[Partition, object]:
    """A month's states rest on the farm's data and its references, and on the month before."""
    own = pl.concat_str("version", "edition")
    months = state.farm.lake.read(REFERENCE_VERSIONS).select(
        "turbine",
        "month",
        own,
        before=own.shift().over("turbine"),
        is_last=pl.col("turbine").is_last_distinct(),
    )
    return {Partition(turbine, month): rest for turbine, month, *rest in months.iter_rows()}


@step(
    group="scada",
    writes=[OPERATING_STATES, STATE_SPANS],
    reads=[VALID_SCADA, REFERENCES, FARM_WIND, REFERENCE_VERSIONS],
    grain="month",
    inputs=_judged_months,
)
def operating_states(given: Given) -> list[Output]:
    """Say what a turbine was doing in every ten minutes."""
    normal = given.read(REFERENCES, given.turbine)
    recorded = [month_of(month) for month in normal["month"]]
    runs = groupby(enumerate(given.months), key=lambda item: recorded.index(item[1]) - item[0])
    return [_states_of(given, [month for _, month in run], recorded, normal) for _, run in runs]


def _states_of(
    given: Given, months: list[str], recorded: list[str], normal: pl.DataFrame
) -> Output:
    start, end = month_span(months[0])[0], month_span(months[-1])[1]
    seen = start - LOOK_BACK
    is_seen = pl.col("time").is_between(seen, end, "left")
    scada = given.scan(VALID_SCADA, given.turbine, [month_of(seen), *months])
    states = label_rows(
        readings(scada).filter(is_seen).collect(),
        given.scan(FARM_WIND).filter(is_seen).collect(),
        normal.filter(pl.col("month").is_between(month_span(month_of(seen))[0], end, "left")),
        start=None if months[0] == recorded[0] else seen,
        end=None if months[-1] == recorded[-1] else end,
    ).filter(pl.col("time") >= start)
    return Output({OPERATING_STATES: states, STATE_SPANS: state_spans(states)}, months=months)
