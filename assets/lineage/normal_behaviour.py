"""Daily summaries, the models of normal behaviour, and what those expect of each day."""

from datetime import date
from functools import partial

import polars as pl

from turbine_dag.early_warning.repairs import check_turbines
from turbine_dag.early_warning.settings import EarlyWarningSettings
from turbine_dag.errors import no_source
from turbine_dag.farm.settings import FarmSettings
from turbine_dag.ingest.tables import TURBINES
from turbine_dag.lake.kept_months import KeptMonths, within
from turbine_dag.normal_behaviour import tables
from turbine_dag.normal_behaviour.conditions import conditions_of
from turbine_dag.normal_behaviour.fleet import Learnt, learn
from turbine_dag.normal_behaviour.predictions import predict
from turbine_dag.normal_behaviour.summaries import Summaries, summarise
from turbine_dag.normal_behaviour.watched import needed
from turbine_dag.operation.tables import STATE_SPANS
from turbine_dag.quality.flags import largest_rating, valid_values
from turbine_dag.quality.settings import QualitySettings
from turbine_dag.tables import DATA_QUALITY, OPERATING_STATES, RAW_SCADA
from turbine_dag.threads import side_by_side

from ..given import Given
from ..step import Output, step

_MONTHS_AT_ONCE = 48  # Bounds the memory, however long the history.
_SUMMARIES = (tables.LOAD_DAYS, tables.SENSOR_DAYS)
_LEARNT = (tables.MODELS, tables.SISTERS, tables.EDITIONS)
_stage = partial(step, group="early_warning", analysis="early_warning")


@_stage(
    writes=[*_SUMMARIES, tables.SUMMARISED_MONTHS],
    reads=[RAW_SCADA, DATA_QUALITY, OPERATING_STATES, TURBINES],
    settings=[QualitySettings],
)
def load_days(given: Given) -> Output:
    """Summarise each day by band of load, in the months whose data changed."""
    months = KeptMonths(_stored_months(given), given.previous(tables.SUMMARISED_MONTHS))
    rating = largest_rating(given.read(TURBINES))

    def summarise_months(batch: pl.DataFrame) -> Summaries:
        turbine, read = batch["turbine"][0], {*batch["before"].drop_nulls(), *batch["month"]}
        stored = given.scan(RAW_SCADA, turbine, read)
        scada = stored.select("turbine", "time", *needed(stored.collect_schema())).collect()
        valid = valid_values(scada, given.settings(QualitySettings), rating, hindsight=False)
        made = summarise(valid, given.read(OPERATING_STATES, turbine, read))
        return Summaries(
            *(within(days, "date", batch) for days in (made.load_days, made.sensor_days))
        )

    kept = Summaries(*(months.kept(given.previous(table), "date") for table in _SUMMARIES))
    changed = months.changed.partition_by("turbine")
    batches = (batch for own in changed for batch in own.iter_slices(_MONTHS_AT_ONCE))
    made = Summaries.concat([kept, *side_by_side(summarise_months, batches)])
    return Output(
        {
            tables.LOAD_DAYS: made.load_days,
            tables.SENSOR_DAYS: made.sensor_days,
            tables.SUMMARISED_MONTHS: months.now,
        }
    )


@_stage(
    writes=_LEARNT,
    reads=[*_SUMMARIES, STATE_SPANS, TURBINES],
    settings=[EarlyWarningSettings, FarmSettings],
)
def normal_behaviour_models(given: Given) -> Output:
    """Learn how signals follow load and weather, and which turbines are sisters.

    An edition is added when a month closes, and kept unless the data behind it changes.
    """
    settings, site = given.settings(EarlyWarningSettings), given.settings(FarmSettings)
    check_turbines(settings, given.read(TURBINES)["turbine"].to_list())
    learnt = learn(
        conditions_of(_finished(given)),
        scada_end(given),
        site.train_until,
        settings.sisters,
        earlier=Learnt(*map(given.previous, _LEARNT)),
    )
    return Output(dict(zip(_LEARNT, (learnt.models, learnt.sisters, learnt.editions), strict=True)))


@_stage(
    writes=[tables.DAILY_PREDICTIONS],
    reads=[*_SUMMARIES, STATE_SPANS, tables.MODELS, tables.SISTERS],
)
def daily_predictions(given: Given) -> Output:
    """Apply the stored models to every day's summaries."""
    models, sisters = given.require(tables.MODELS), given.read(tables.SISTERS)
    expected = predict(conditions_of(_finished(given)), models, sisters)
    return Output({tables.DAILY_PREDICTIONS: expected})


def scada_end(given: Given) -> date:
    """The first day whose rows are not all in; the earliest of dates, without any rows."""
    end = given.scan(STATE_SPANS).select(pl.max("end_time").dt.date()).collect().item()
    return end or date.min


def _finished(given: Given) -> Summaries:
    return Summaries(*map(given.require, _SUMMARIES)).before(scada_end(given))


def _stored_months(given: Given) -> pl.DataFrame:
    """Each month of each turbine, the one `before` it, and a `version` of their data."""
    stored = given.partitions(RAW_SCADA)
    if not stored:
        raise no_source("scada", "SCADA data")
    # What was found changes if the farm's rating comes to rule a value in or out.
    parts = [given.state.versions(table) for table in (RAW_SCADA, DATA_QUALITY, OPERATING_STATES)]
    rows = [(p.turbine, p.month, "".join(part.get(p, "") for part in parts)) for p in stored]
    with_earlier = pl.col("version").shift(fill_value="").over("turbine") + pl.col("version")
    return pl.DataFrame(rows, tables.SUMMARISED_MONTHS.dtypes, orient="row").with_columns(
        before=pl.col("month").shift().over("turbine"), version=with_earlier
    )
