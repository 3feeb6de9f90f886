"""Roughly how long a first run still has to go."""

import logging
import time

from turbine_dag.wording import count

from ..building.build import progress

# Seconds on the reference fleet. Only their proportions matter, and the steps left out are short.
_WITH_THE_DATA = {
    "source_files": 11,
    "raw_scada": 14,
    "daily_aggregates": 5,
    "operating_references": 5,
    "operating_states": 11,
    "events": 2,
    "load_days": 9,
    "log_alignment": 2,
    "marts": 8,
    "normal_behaviour_models": 5,
    "state_labels": 2,
    "daily_predictions": 2,
    "residuals": 6,
    "sensitivity": 5,
    "fault_labels": 4,
    "stationary_features": 8,
    "fault_lag_matrix": 12,
    "fault_forecast_scores": 12,
    "report": 4,
}
_ON_SUBSAMPLES = {
    "stationarity_tests": 9,
    "weather_rules": 7,
    "long_stop_network": 28,
    "state_models": 5,
    "fault_signals": 4,
    "fault_stationarity": 8,
    "fault_lags": 8,
    "fault_models": 30,
}
_WORTH_SAYING_SECONDS, _SAID_EVERY_SECONDS = 120, 60


class TimeLeft(logging.Handler):
    """Listens to the steps' progress, and scales what is left by the time that they took."""

    def __init__(self, steps: set[str]) -> None:
        super().__init__()
        self.waiting, self.taken = steps, dict[str, float]()
        self.said_at = -float("inf")

    def emit(self, record: logging.LogRecord) -> None:
        if (seconds := getattr(record, "seconds", None)) is None:
            return
        step = record.getMessage()
        self.waiting.discard(step)
        self.taken[step] = self.taken.get(step, 0) + seconds
        left, now = self.seconds_left(), time.monotonic()
        if left >= _WORTH_SAYING_SECONDS and now >= self.said_at + _SAID_EVERY_SECONDS:
            self.said_at = now
            steps, minutes = count(len(self.waiting), "step"), count(round(left / 60), "minute")
            progress.warning("%s to go, in roughly %s.", steps, minutes)

    def seconds_left(self) -> float:
        """None are counted until the farm has shown that it has SCADA data, and how much."""
        timed = self.taken.keys() & _WITH_THE_DATA.keys()
        if "raw_scada" not in timed:
            return 0
        size = sum(self.taken[s] for s in timed) / sum(_WITH_THE_DATA[s] for s in timed)
        return sum(
            size * _WITH_THE_DATA.get(step, 0) + min(size, 1) * _ON_SUBSAMPLES.get(step, 0)
            for step in self.waiting
        )
