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
from turbine_dag.normal_behaviour.conditions import conditions_of, first_day
from turbine_dag.normal_behaviour.fleet import Learnt, learn, list_editions
from turbine_dag.normal_behaviour.predicted_years import prediction_versions
from turbine_dag.normal_behaviour.predictions import predict
from turbine_dag.normal_behaviour.summaries import Summaries, summarise
from turbine_dag.normal_behaviour.watched import needed
from turbine_dag.operation.tables import STATE_SPANS
from turbine_dag.quality.flags import largest_rating, valid_values
from turbine_dag.quality.settings import QualitySettings
from turbine_dag.tables import DATA_QUALITY, OPERATING_STATES, RAW_SCADA
from turbine_dag.threads import side_by_side
from turbine_dag.years import first_due_year, from_year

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

    year = months.first_changed_year
    stored = given.previous(tables.LOAD_DAYS, from_year(year)), given.previous(tables.SENSOR_DAYS)
    kept = Summaries(*(months.kept(rows, "date") for rows in stored))
    changed = months.changed.partition_by("turbine")
    batches = (batch for own in changed for batch in own.iter_slices(_MONTHS_AT_ONCE))
    made = Summaries.concat([kept, *side_by_side(summarise_months, batches)])
    return Output(
        {
            tables.LOAD_DAYS: made.load_days,
            tables.SENSOR_DAYS: made.sensor_days,
            tables.SUMMARISED_MONTHS: months.now,
        },
        kept_before=year,
    )


@_stage(
    writes=_LEARNT,
    reads=[*_SUMMARIES, tables.SUMMARISED_MONTHS, STATE_SPANS, TURBINES],
    settings=[EarlyWarningSettings, FarmSettings, QualitySettings],
)
def normal_behaviour_models(given: Given) -> Output:
    """Learn how signals follow load and weather, and which turbines are sisters.

    An edition is added when a month closes, and kept unless the data behind it changes.
    """
    settings, site = given.settings(EarlyWarningSettings), given.settings(FarmSettings)
    check_turbines(settings, given.read(TURBINES)["turbine"].to_list())
    end, (days, sensor_days) = scada_end(given), _finished(given)
    months = given.read(tables.SUMMARISED_MONTHS)
    editions = list_editions(first_day(days), end, site.train_until, months)
    learnt = Learnt(*map(given.previous, _LEARNT))
    if learnt.models.is_empty() or not editions.equals(learnt.editions):
        conditions = conditions_of(Summaries(days.collect(), sensor_days))
        learnt = learn(conditions, editions, site.train_until, settings.sisters, learnt)
    return Output(dict(zip(_LEARNT, (learnt.models, learnt.sisters, learnt.editions), strict=True)))


@_stage(
    writes=[tables.DAILY_PREDICTIONS, tables.PREDICTED_YEARS],
    reads=[*_SUMMARIES, STATE_SPANS, tables.MODELS, tables.SISTERS],
)
def daily_predictions(given: Given) -> Output:
    """Apply the stored models to each day's summaries, in the years in which either changed."""
    models, sisters = given.require(tables.MODELS), given.read(tables.SISTERS)
    (days, sensor_days), marks = _finished(given), given.year_marks(tables.LOAD_DAYS)
    versions = prediction_versions(marks, sensor_days, models, sisters, scada_end(given))
    year = first_due_year(versions, given.previous(tables.PREDICTED_YEARS))
    summaries = Summaries(days.filter(from_year(year)).collect(), sensor_days)
    expected = predict(conditions_of(summaries, days.remove(from_year(year))), models, sisters)
    made = {tables.DAILY_PREDICTIONS: expected, tables.PREDICTED_YEARS: versions}
    return Output(dict(made.items()), kept_before=year)


def scada_end(given: Given) -> date:
    """The first day whose rows are not all in; the earliest of dates, without any rows."""
    end = given.scan(STATE_SPANS).select(pl.max("end_time").dt.date()).collect().item()
    return end or date.min


def _finished(given: Given) -> tuple[pl.LazyFrame, pl.DataFrame]:
    """`load_days` and `sensor_days`, of the days whose rows are all in."""
    is_finished = pl.col("date") < scada_end(given)
    days = given.scan_required(tables.LOAD_DAYS).filter(is_finished)
    return days, given.require(tables.SENSOR_DAYS).filter(is_finished)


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
