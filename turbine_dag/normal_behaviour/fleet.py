"""From a farm's summaries to its models, and on to each signal's distances from them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date

import polars as pl

from turbine_dag.errors import MissingDataError
from turbine_dag.normal_behaviour.conditions import Conditions, conditions_of, first_day
from turbine_dag.normal_behaviour.editions import edition_days, fit_models, too_little
from turbine_dag.normal_behaviour.predictions import predict
from turbine_dag.normal_behaviour.residuals import distances
from turbine_dag.normal_behaviour.sensors import sensor_faults
from turbine_dag.normal_behaviour.sisters import group_sisters
from turbine_dag.normal_behaviour.summaries import Summaries, summarise
from turbine_dag.normal_behaviour.tables import EDITIONS, MODELS, SISTERS, SUMMARISED_MONTHS
from turbine_dag.normal_behaviour.watched import POWER, component_of
from turbine_dag.operation.states import operating_states
from turbine_dag.tables import MONTH_FORMAT, STEP

Predictions = pl.DataFrame | pl.LazyFrame
"""`daily_predictions`. A scan is read one signal at a time."""

NO_REPAIRS = pl.DataFrame(
    schema={"turbine": pl.String, "component": pl.String, "date": pl.Date, "repairs": pl.Int32}
)


@dataclass(frozen=True)
class Learnt:
    models: pl.DataFrame
    sisters: pl.DataFrame
    editions: pl.DataFrame


_NOTHING = Learnt(MODELS.empty(), SISTERS.empty(), EDITIONS.empty())


@dataclass(frozen=True)
class Component:
    """What is known of one component's signals, each by its name."""

    distances: dict[str, pl.DataFrame]
    faults: dict[str, pl.DataFrame]


def summarise_farm(valid: pl.DataFrame) -> tuple[Summaries, date]:
    """The finished days of a frame of valid values, and the first day that is not finished."""
    if POWER not in valid.columns or not valid[POWER].count():
        raise MissingDataError(f"Normal behaviour cannot be modelled without `{POWER}`.")
    states = operating_states(valid).partition_by("turbine", as_dict=True)
    turbines = valid.partition_by("turbine", as_dict=True)
    parts = [summarise(rows, states[name]) for name, rows in turbines.items()]
    end = (max(own["time"][-1] for own in states.values()) + STEP).date()
    return Summaries.concat(parts).before(end), end


def list_editions(
    first: date, data_end: date, train_until: date | None, months: pl.DataFrame | None = None
) -> pl.DataFrame:
    """Every edition that the data allows, with a version of the `summarised_months` before it."""
    months = SUMMARISED_MONTHS.empty() if months is None else months
    starts, hashes = months["month"].str.to_date(MONTH_FORMAT), months.hash_rows()
    cuts = edition_days(first, data_end, train_until)
    versions = [(cut, hashes.filter(starts < cut).sum()) for cut in cuts]
    return pl.DataFrame(versions, EDITIONS.dtypes, orient="row")


def learn(
    conditions: Conditions,
    editions: pl.DataFrame,
    train_until: date | None = None,
    sisters: Sequence[Sequence[str]] = (),
    earlier: Learnt = _NOTHING,
) -> Learnt:
    """The `editions`. Those of `earlier` are kept if their version is the same."""
    cuts = editions["learnt_until"].to_list()
    kept = editions.join(earlier.editions, on=editions.columns, how="semi")
    models, types = (
        table.join(kept, on="learnt_until", how="semi")
        for table in (earlier.models, earlier.sisters)
    )
    if due := [cut for cut in cuts if cut not in kept["learnt_until"]]:
        models = pl.concat([models, fit_models(conditions, cuts, due)])
        types = pl.concat([types, group_sisters(conditions, due, sisters)])
    if models.is_empty():
        raise too_little(train_until)
    return Learnt(MODELS.conform(models), SISTERS.conform(types), editions)


def predict_farm(
    summaries: Summaries,
    data_end: date,
    train_until: date | None = None,
    sisters: Sequence[Sequence[str]] = (),
) -> tuple[Learnt, pl.DataFrame]:
    """The models, and their `daily_predictions`."""
    conditions = conditions_of(summaries)
    editions = list_editions(first_day(conditions.days), data_end, train_until)
    learnt = learn(conditions, editions, train_until, sisters)
    return learnt, predict(conditions, learnt.models, learnt.sisters)


def components(
    predictions: Predictions, sensor_days: pl.DataFrame, repairs: pl.DataFrame = NO_REPAIRS
) -> Iterator[Component]:
    """One at a time, which bounds the memory."""
    for names in signals_by_component(predictions):
        yield judge_component(names, predictions, sensor_days, repairs)


def signals_by_component(predictions: Predictions) -> list[list[str]]:
    names = predictions.lazy().select("signal").unique().collect()["signal"].sort()
    parts = dict.fromkeys(map(component_of, names))
    return [[name for name in names if component_of(name) == part] for part in parts]


def bands_of(name: str, predictions: Predictions) -> pl.DataFrame:
    """One signal's rows, turbine by turbine. They are stored year by year."""
    return predictions.lazy().filter(signal=name).collect().sort("turbine", maintain_order=True)


def judge_component(
    names: Sequence[str],
    predictions: Predictions,
    sensor_days: pl.DataFrame,
    repairs: pl.DataFrame,
) -> Component:
    """A broken sensor's days are left out."""
    found = Component({}, {})
    for name in names:
        bands = bands_of(name, predictions)
        found.faults[name] = faults = sensor_faults(name, sensor_days, bands)
        sound = bands.join(
            faults.drop_nulls("fault"), on=["turbine", "date"], how="anti", maintain_order="left"
        )
        if sound.height and (days := distances(sound, repairs)).height:
            found.distances[name] = days
    return found
