"""Reads timelines from the lake's tables, one turbine and only the months asked for."""

from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass
from datetime import datetime, timedelta

import polars as pl

from turbine_dag.fault_forecast.settings import FaultForecastSettings
from turbine_dag.fault_forecast.timeline import Timeline, build_timeline
from turbine_dag.quality.flags import largest_rating, valid_values
from turbine_dag.quality.screening import CONTEXT
from turbine_dag.quality.settings import QualitySettings
from turbine_dag.schema import Table
from turbine_dag.tables import FAULT_LABELS, MONTH_FORMAT, RAW_SCADA


@dataclass(frozen=True)
class Source:
    """The `Timelines` of a farm, with SCADA values screened without hindsight."""

    read: Callable[[Table, str, Collection[str]], pl.DataFrame]
    """Gives a turbine's months of `raw_scada` and `fault_labels`, as `Lake.read` does."""
    turbines: pl.DataFrame
    stoppages: pl.DataFrame
    settings: FaultForecastSettings
    quality: QualitySettings
    training_end: datetime | None = None
    past_rating: float | None = None
    """What power is screened with in a timeline that ends by `training_end`."""

    def __call__(self, turbine: str, start: datetime, end: datetime | None) -> Timeline:
        end = end or self.turbines.filter(turbine=turbine)["last_time"][0] or start
        scada, labels = self._rows(turbine, start, end)
        is_past = self.training_end is not None and end <= self.training_end
        return self._timeline(turbine, self._screened(scada, is_past), labels)

    def latest(self) -> Iterator[Timeline]:
        """Just enough of each turbine's timeline to forecast from its last row."""
        reach = self.settings.reach
        ends = self.turbines.select("turbine", "last_time").drop_nulls().iter_rows()
        rows = {turbine: self._rows(turbine, last - reach, last) for turbine, last in ends}
        # Screening so few rows is nearly all overhead, so the turbines share one call.
        parts = [RAW_SCADA.empty(), *(scada for scada, _ in rows.values())]
        screened = self._screened(pl.concat(parts, how="diagonal"))
        for turbine, (_, labels) in rows.items():
            yield self._timeline(turbine, screened.filter(turbine=turbine), labels)

    def _rows(
        self, turbine: str, start: datetime, end: datetime
    ) -> tuple[pl.DataFrame, pl.DataFrame]:
        start -= CONTEXT
        days = pl.datetime_range(start, end + timedelta(days=1), "1d", eager=True)
        months = set(days.dt.strftime(MONTH_FORMAT))
        scada = self.read(RAW_SCADA, turbine, months).filter(pl.col("time").is_between(start, end))
        return scada, self.read(FAULT_LABELS, turbine, months)

    def _screened(self, scada: pl.DataFrame, is_past: bool = False) -> pl.DataFrame:
        rating = self.past_rating if is_past else largest_rating(self.turbines)
        return valid_values(scada, self.quality, rating, hindsight=False)

    def _timeline(self, turbine: str, scada: pl.DataFrame, labels: pl.DataFrame) -> Timeline:
        stoppages = self.stoppages.filter(turbine=turbine)
        return build_timeline(scada, labels, stoppages, self.settings.horizon_rows)
