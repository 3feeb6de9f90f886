"""How alarms become stoppages, and when a log counts as covering a time."""

from datetime import timedelta

from pydantic import Field

from turbine_dag.section import Section


class EventSettings(Section):
    """Alarm logs."""

    heading = "events"

    burst_minutes: float = Field(5, ge=0)
    """Stopping alarms that overlap, or follow within this time, are one stoppage."""
    days_between_files: float = Field(14, ge=0)
    """Log files that follow each other within this time are taken to leave no hole."""
    max_silence_days: float = Field(60, gt=0)
    """A longer time without any line from any turbine is taken to be missing from the log."""

    @property
    def burst(self) -> timedelta:
        return timedelta(minutes=self.burst_minutes)
