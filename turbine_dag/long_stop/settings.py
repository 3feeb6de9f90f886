from datetime import timedelta
from typing import Annotated, Literal

from pydantic import Field, field_validator

from turbine_dag.section import Section

StopCategory = Literal[
    "fault",
    "maintenance",
    "environment",
    "grid",
    "requested",
    "standby",
    "suspended",
    "unclassified",
    "unexplained",
]


class LongStopSettings(Section):
    """The forecast of the next long stop."""

    heading = "long_stop"

    class_limits_hours: tuple[float, float, float] = (10, 50, 100)
    """The upper limits of classes 1 to 3. A longer stop is in class 4, and is a long stop."""
    periods_from: Literal["auto", "stoppages", "counter"] = "auto"
    """`counter` takes runs of empty cells in `maintenance_counter_h`, as the paper does. `auto`
    does that only on a farm without an alarm log."""
    categories: tuple[StopCategory, ...] = Field(
        ("fault", "maintenance", "suspended", "unclassified", "unexplained"), min_length=1
    )
    """Stoppages with these causes count. Weather and the grid say nothing about a turbine."""
    min_minutes: float = Field(10, ge=0)
    """A shorter stoppage, such as a self-test, does not count."""
    precursor_days: int = Field(14, ge=1, le=90)
    """Codes and short stops are counted over this many days."""
    key_codes: tuple[Annotated[str, Field(coerce_numbers_to_str=True)], ...] = ()
    """Codes that you know to precede long stops. They are used beside the mined ones."""
    min_rule_share: float = Field(0.1, gt=0, le=1)
    """A rule's codes must come before this share of the long stops."""
    short_stop_run: int = Field(8, ge=0)
    """The short-stop rule fires after more than this many short stops in a row."""
    outlier_sigmas: float = Field(3, gt=0)
    """Wind and power are left out where power is this far from its regression on wind."""
    binned_days: int | None = Field(None, ge=9)
    """The span that is cut into 2 to 9 bins. The paper's 900 days can be tested only on a record
    of many years, so the default is a third of the training period, up to 900."""
    budget: Literal["quick", "thorough", "full"] = "quick"
    """`thorough` trains the network on four times the days. `full` takes every day, and trains
    each number of bins from the beginning."""
    min_training_stops: int = Field(8, ge=3)
    """With fewer long stops to learn from, no model is trained. An incident counts once."""
    min_test_stops: int = Field(5, ge=3)
    """With fewer long stops in the test period, a reason is given in place of scores."""

    @field_validator("class_limits_hours")
    @classmethod
    def _rising(cls, limits: tuple[float, float, float]) -> tuple[float, float, float]:
        if not 0 < limits[0] < limits[1] < limits[2] <= 8760:
            raise ValueError("write three rising numbers of hours, such as [10, 50, 100]")
        return limits

    @property
    def long_hours(self) -> float:
        return self.class_limits_hours[-1]

    @property
    def precursor_window(self) -> timedelta:
        return timedelta(days=self.precursor_days)
