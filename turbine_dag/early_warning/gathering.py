"""Every view of every signal and alarm, for one edition of the evidence."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import chain

import polars as pl

from turbine_dag.early_warning import tables
from turbine_dag.early_warning.anemometers import (
    anemometer_drifts,
    wind_errors,
    without_misread_wind,
)
from turbine_dag.early_warning.directions import direction_steps
from turbine_dag.early_warning.episodes import COURSE, IS_NEAR
from turbine_dag.early_warning.repeats import repeating_alarms
from turbine_dag.early_warning.sensors import telling_days
from turbine_dag.early_warning.settings import EarlyWarningSettings
from turbine_dag.early_warning.views import compare
from turbine_dag.normal_behaviour.fleet import Predictions, judge_component, signals_by_component
from turbine_dag.normal_behaviour.residuals import residual_rows
from turbine_dag.normal_behaviour.sensors import sensor_faults
from turbine_dag.normal_behaviour.tables import DAILY_PREDICTIONS, RESIDUALS
from turbine_dag.normal_behaviour.watched import (
    AMBIENT,
    DIRECTIONS,
    POWER,
    SENSOR,
    SPEEDS,
    WIND,
    runs_of,
)
from turbine_dag.schema import Table
from turbine_dag.threads import side_by_side
from turbine_dag.years import LOOK_BACK_YEARS, Edition, from_year

_MOST_DAYS_SIDE_BY_SIDE = 100_000  # Beyond that Polars fills the cores, and the memory is needed.

Part = tuple[Table, pl.DataFrame]


@dataclass(frozen=True)
class Gathering:
    """Each frame is of the whole record."""

    predictions: Predictions
    sensor_days: pl.DataFrame
    sisters: pl.DataFrame
    troubles: pl.DataFrame
    logged_days: pl.DataFrame
    repairs: pl.DataFrame
    settings: EarlyWarningSettings
    edition: Edition
    were_near: pl.DataFrame
    """The sensors that came near a limit in an earlier edition."""

    def parts(self) -> Iterator[Part]:
        pieces = [*self._from_scada(), self._from_log()]
        each = side_by_side if self._seen_days.height < _MOST_DAYS_SIDE_BY_SIDE else map
        watched = [tables.WATCHED_DAYS.empty()]  # Several signals watch one component.
        for piece in each(lambda piece: [(t, t.conform(rows)) for t, rows in piece], pieces):
            watched += [rows for table, rows in piece if table is tables.WATCHED_DAYS]
            yield from (part for part in piece if part[0] is not tables.WATCHED_DAYS)
        days = pl.concat(watched)
        for component in days["component"].unique().sort():  # All at once takes gigabytes.
            own = days.filter(component=component).unique()
            yield tables.WATCHED_DAYS, tables.WATCHED_DAYS.conform(own)

    @cached_property
    def _seen_predictions(self) -> pl.LazyFrame:
        since = from_year(self.edition.first - LOOK_BACK_YEARS)
        return self.predictions.lazy().filter(since, self.edition.has_reached())

    @cached_property
    def _seen_days(self) -> pl.DataFrame:
        return self.sensor_days.filter(self.edition.sees())

    @cached_property
    def _days_so_far(self) -> pl.DataFrame:
        """A compass or an anemometer is held against its very first days."""
        return self.sensor_days.filter(self.edition.has_reached())

    def _from_scada(self) -> list[Iterator[Part]]:
        days = (rows.select("date") for rows in (self._seen_days.lazy(), self._seen_predictions))
        if pl.concat(days).filter(self.edition.holds()).head(1).collect().is_empty():
            return []  # Only the log reaches into these years.
        modelled = signals_by_component(self._seen_predictions)
        return [*map(self._of_component, modelled), self._of_other_sensors(set(chain(*modelled)))]

    def _of_component(self, names: list[str]) -> Iterator[Part]:
        is_held = self.edition.holds()
        component = judge_component(names, self._seen_predictions, self._seen_days, self.repairs)
        for faults in component.faults.values():
            yield tables.DOUBTED_DAYS, telling_days(faults).filter(is_held)
        for name, days in component.distances.items():
            compared = compare(name, component.distances, self.settings)
            if name == POWER:
                errors = wind_errors(days, self._days_so_far)
                compared = without_misread_wind(compared, errors)
                yield from self._kept(anemometer_drifts(errors))
            own = compared.filter(is_held, view="own_past", load="all")
            own = own.drop_nulls(["level", "limit"])
            yield RESIDUALS, residual_rows(days.filter(is_held))
            yield tables.WATCHED_DAYS, own
            yield tables.USUAL_LIMITS, _usual_limits(own)
            yield from self._kept(compared)

    def _of_other_sensors(self, modelled: set[str]) -> Iterator[Part]:
        read = set(self._seen_days["read"].explode().unique())
        for name in sorted(read & {AMBIENT, WIND, POWER, *SPEEDS} - modelled):
            faults = sensor_faults(name, self._seen_days, DAILY_PREDICTIONS.empty())
            yield tables.DOUBTED_DAYS, telling_days(faults).filter(self.edition.holds())
        for name in (name for name in DIRECTIONS if name in self.sensor_days.columns):
            yield from self._kept(direction_steps(name, self._days_so_far, self.repairs))

    def _from_log(self) -> Iterator[Part]:
        events = self.troubles.filter(self.edition.has_reached("start_time"))
        days = self.logged_days.filter(self.edition.sees())
        seen = events.filter(self.edition.sees("start_time"))
        for compared in repeating_alarms(seen, days, self.sisters, self.repairs):
            yield from self._kept(compared)
        if events.height:
            days = days.filter(self.edition.holds())
            yield tables.WATCHED_DAYS, days.join(events.select("component").unique(), how="cross")
            days = days.with_columns(
                signal=pl.lit("alarms"), per_unit=0, spread=0, limit=0, slack=0
            )
            yield tables.USUAL_LIMITS, _usual_limits(days)

    def _kept(self, compared: pl.DataFrame) -> Iterator[Part]:
        """Most signals never come near a limit, and of those the last day is enough."""
        is_held = self.edition.holds()
        held = compared.filter(is_held)
        newly_near = near_sensors(held).join(self.were_near, on=SENSOR, how="anti")
        # Their earlier days show when it began. Those were judged in their time, and not again.
        before = of_sensors(newly_near, compared.filter(~is_held & self.edition.sees()))
        yield tables.COMPARISONS, before.with_columns(level=None)
        yield tables.COMPARISONS, of_sensors(pl.concat([self.were_near, newly_near]), held)
        judged = held.drop_nulls(["level", "limit"])
        yield tables.LATEST_COMPARISONS, judged.filter(runs_of(*COURSE).is_last_distinct())


def near_sensors(compared: pl.DataFrame) -> pl.DataFrame:
    return compared.lazy().filter(IS_NEAR).select(SENSOR).unique().collect()


def of_sensors(sensors: pl.DataFrame, compared: pl.DataFrame) -> pl.DataFrame:
    """Their rows. A sensor's come in long runs, so only the first of each run is looked up."""
    runs = compared.select(*SENSOR, run=runs_of(*SENSOR))
    wanted = runs.filter(pl.col("run").is_first_distinct()).join(sensors, on=SENSOR, how="semi")
    return compared.filter(runs["run"].is_in(wanted["run"].implode()))


def _usual_limits(days: pl.DataFrame) -> pl.DataFrame:
    unit = pl.col("per_unit").abs().cast(pl.Float64)
    return days.group_by("signal", month=pl.col("date").dt.month_start()).agg(
        sigma=(pl.col("spread") * unit).median().round(3),
        limit=(pl.col("limit") * unit).median().round(3),
        slack=(pl.col("slack") * unit).median().round(3),
    )
