from pydantic import Field

from turbine_dag.section import Section


class ControlChartSettings(Section):
    """Daily control charts."""

    heading = "control_charts"

    baseline_days: int = Field(365, ge=14)
    """Limits come from this many days at the start of a turbine's record: from before
    `train_until` if that is set, and else from no more than the record's first half."""
    min_baseline_days: int = Field(21, ge=10)
    """A signal with fewer usable baseline days gets no chart."""
    min_day_share: float = Field(0.5, gt=0, le=1)
    """A day is charted if it has this share of its rows."""
    recent_days: int = Field(7, ge=1)
    """A turbine's page looks at this many of the latest charted days."""
    days_beyond_limit: int = Field(3, ge=1)
    """It unfolds the chart of a signal that was beyond 3 σ on this many of them."""
    min_excess_c: float = Field(2.0, ge=0)
    """A temperature must also be this much warmer than expected."""
