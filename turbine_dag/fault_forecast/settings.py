from datetime import timedelta
from typing import Literal

from pydantic import Field

from turbine_dag.section import Section
from turbine_dag.tables import STEP


class FaultForecastSettings(Section):
    """The forecast of a fault within the hour."""

    heading = "fault_forecast"

    horizon_minutes: int = Field(60, ge=10, le=1440, multiple_of=10)
    """How far ahead it looks."""
    window_hours: int = Field(12, ge=1, le=72)
    """How far back its lags reach."""
    budget: Literal["quick", "thorough", "full"] = "quick"
    """`quick` trains in about a minute. `thorough` searches the thesis's grids over five splits
    on more rows, which can take hours. `full` draws no sample at all, and can take days."""
    min_importance: float = Field(0.78, ge=0, le=1)
    """A signal is kept if its Extra Trees importance is this multiple of an equal share. The
    thesis's 0.03 among 26 signals is 0.78."""
    false_warnings_per_week: float = Field(1.0, gt=0)
    """The warning threshold allows this many for each turbine on the validation period."""
    min_training_faults: int = Field(10, ge=5)
    """With fewer faults to learn from, no model is trained. For the forecast in use, only
    those that began from normal running count. An incident counts once."""
    min_test_faults: int = Field(5, ge=3)
    """With fewer faults in the test period, a reason is given in place of scores."""

    @property
    def horizon(self) -> timedelta:
        return timedelta(minutes=self.horizon_minutes)

    @property
    def reach(self) -> timedelta:
        """How far back a row's inputs, and whether it runs normally, are read from."""
        return timedelta(hours=self.window_hours) + self.horizon

    @property
    def horizon_rows(self) -> int:
        return self.horizon // STEP

    @property
    def window_rows(self) -> int:
        return timedelta(hours=self.window_hours) // STEP
