"""What happens to one turbine, kept so that its logs, its signals and the truth agree."""

from collections import defaultdict
from datetime import timedelta

import numpy as np
import polars as pl

from turbine_dag import signals
from turbine_dag.simulator.alarms import Alarm
from turbine_dag.simulator.clock import Calendar, Floats, Span, as_time
from turbine_dag.simulator.site import Site

_SPAN = {"start_time": pl.Float64, "end_time": pl.Float64}
_EVENT = {**_SPAN, "code": pl.String, "message": pl.String, "status": pl.String}
_FAILURE = {
    "time": pl.Float64,
    "component": pl.String,
    "remark": pl.String,
    "downtime_hours": pl.Float64,
}
_TRUTH = {
    **dict.fromkeys(("kind", "component", "signal", "code"), pl.String),
    **_SPAN,
    "size": pl.Float64,
    "detail": pl.String,
}
_FOLLOW_ON = {
    "fault": (Alarm.CONVERTER_NOT_READY, Alarm.SAFETY_CHAIN),
    "grid": (Alarm.GRID_VOLTAGE, Alarm.CONVERTER_NOT_READY),
}


class History:
    """Arrays hold one value for each 10-minute row."""

    def __init__(self, turbine: str, site: Site) -> None:
        self.turbine = turbine
        self.site = site
        self.calendar = Calendar(site.hours)
        self.running = np.ones_like(site.clock)
        """The share of the row for which no stop was in force."""
        self.is_attended = np.zeros_like(site.clock, dtype=bool)
        """Whether a crew was at work."""
        self.setpoint = np.ones_like(site.clock)
        """The share of rated power that the grid operator allows."""
        self.hidden_cap = np.ones_like(site.clock)
        """The same, where no set point shows it."""
        self.derating = np.ones_like(site.clock)
        """The share of its normal output that the turbine gives."""
        self.friction: dict[str, Floats] = defaultdict(lambda: np.zeros_like(site.clock))
        """Degrees added to a signal while the rotor turns."""
        self.overheating: dict[str, Floats] = defaultdict(lambda: np.zeros_like(site.clock))
        """Degrees added to a signal whatever the turbine does."""
        self.at_load: dict[str, Floats] = defaultdict(lambda: np.zeros_like(site.clock))
        """Degrees added to a signal at full load, and in proportion below it."""
        self.at_high_load: dict[str, Floats] = defaultdict(lambda: np.zeros_like(site.clock))
        """The same, but none below 60 % load, where a thermostat hides a poor cooler."""
        self.efficiency = np.ones_like(site.clock)
        """The share of the wind's power that the rotor still takes."""
        self.wind_gain = np.ones_like(site.clock)
        """What the anemometer reads, as a share of the truth."""
        self.direction_error = np.zeros_like(site.clock)
        self.rated_kw, self.gear_ratio = 2000, 110
        self.stops: list[tuple[Span, Alarm | None]] = []
        """Every standstill with its true cause. None overlap."""
        self.log_clock_hours = 0.0
        """How far the log's clock is ahead."""
        self._events: list[tuple] = []
        self._failures: list[tuple] = []
        self._truth: list[tuple] = []

    def cases(self, rng: np.random.Generator, per_year: float) -> range:
        """The expected count, rounded at random: a Poisson count would leave some seeds too few."""
        return range(int(per_year * self.site.years + rng.random()))

    def log(self, alarm: Alarm, start: float, end: float | None, *readings: float) -> None:
        end = None if end is None else min(end, self.site.hours)
        self._events.append((start, end, alarm.code, alarm.message.format(*readings), alarm.status))

    def stand_still(self, span: Span, cause: Alarm | None) -> None:
        """Stop for a booked span, and log nothing."""
        running = self.running[span.rows] - span.shares_of_rows()
        self.running[span.rows] = running.clip(0, 1).round(6)
        self.stops.append((span, cause))

    def stop(
        self, rng: np.random.Generator, alarm: Alarm, span: Span, *, is_attended: bool = False
    ) -> None:
        """Stand still for a booked span, and log the alarm with those that it sets off."""
        self.stand_still(span, alarm)
        self.is_attended[span.rows] = is_attended
        self.log(alarm, span.start, span.end)
        for follower in _FOLLOW_ON.get(alarm.category, ()):
            if rng.random() < 0.5:
                start = span.start + rng.uniform(2, 40) / 3600
                self.log(follower, start, max(start, span.end - span.hours * rng.uniform(0, 0.8)))

    def log_failure(self, alarm: Alarm, span: Span, remark: str) -> None:
        self._failures.append((span.start, alarm.component, remark, round(span.hours, 2)))

    def log_repair(self, hour: float, component: str, remark: str) -> None:
        """A logbook entry for work that needed no stop of its own."""
        self._failures.append((hour, component, remark, 0.0))

    def record(
        self,
        kind: str,
        span: Span,
        size: float,
        detail: str,
        *,
        alarm: Alarm | None = None,
        signal: str | None = None,
    ) -> None:
        """Add a planted thing to the truth."""
        part = signals.signal(signal).component if signal else None
        component, code = (alarm.component, alarm.code) if alarm else (part, None)
        self._truth.append(
            (kind, component, signal, code, span.start, span.end, round(size, 2), detail)
        )

    def events(self) -> pl.DataFrame:
        ahead = timedelta(hours=self.log_clock_hours)
        return self.frame(self._events, _EVENT).with_columns(pl.col(*_SPAN) + ahead)

    def failures(self) -> pl.DataFrame:
        return self.frame(self._failures, _FAILURE)

    def truth(self) -> pl.DataFrame:
        return self.frame(self._truth, _TRUTH).select("kind", pl.exclude("kind"))

    def frame(self, rows: list[tuple], schema: dict) -> pl.DataFrame:
        """Rows timed in hours, as this turbine's frame in UTC."""
        times = [name for name in schema if name.endswith("time")]
        return (
            pl.DataFrame(rows, schema=schema, orient="row")
            .with_columns(as_time(pl.col(name)).alias(name) for name in times)
            .select(pl.lit(self.turbine).alias("turbine"), pl.all())
            .sort(times[0], maintain_order=True)
        )
