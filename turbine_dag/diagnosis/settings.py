from typing import Self

from pydantic import Field, PositiveFloat, PositiveInt, model_validator

from turbine_dag.section import Section


class DiagnosisSettings(Section):
    """Diagnosis: screening, the check list, abnormal states and the trees that learn them."""

    heading = "diagnosis"

    min_day_share: float = Field(0.5, gt=0, le=1)
    """A day is used if this share of its rows is valid."""
    min_kept_share: float = Field(0.05, ge=0, le=1)
    """A turbine is left out if cleansing keeps less than this share of the farm's period."""
    min_days: int = Field(30, ge=20)
    """It is also left out with fewer usable days than this."""
    min_correlation: float = Field(0.5, ge=0, lt=1)
    """A signal is kept if the fleet's mean correlation with power exceeds this in size."""
    correlation_drop: float = Field(0.1, gt=0, le=2)
    """A turbine departs from the fleet if a kept correlation is this much below the median."""
    short_term_share: float = Field(0.5, gt=0, le=1)
    """The commonest faults that make up this share of all are the short-term tier."""
    mid_term_share: float = Field(0.7, gt=0, le=1)
    """The mid-term tier carries on to this share."""
    bearing_signals: tuple[str, ...] = Field(
        (
            "gearbox_bearing_temp_c",
            "gearbox_bearing2_temp_c",
            "generator_bearing_temp_c",
            "gearbox_oil_temp_c",
        ),
        min_length=1,
    )
    """States are found from the first of these temperatures that the farm records."""
    rated_speed_share: float = Field(0.975, gt=0, le=1)
    """Days above this share of the top speed are left out of the first stage."""
    speed_stage: tuple[PositiveFloat, PositiveInt] = (0.5, 5)
    """DBSCAN's radius, in standard deviations, and least points, for temperature against speed.
    The search starts here and also tries smaller radii and fewer points."""
    power_stage: tuple[PositiveFloat, PositiveInt] = (0.3, 7)
    """The same for temperature against power."""
    min_excess_c: float = Field(5.0, gt=0)
    """A cluster is abnormal if it is this much hotter than the main one at the same load."""
    min_abnormal_days: int = Field(10, ge=3)
    """Fewer abnormal days than this do not make a state."""
    features: tuple[str, ...] = (
        "gearbox_oil_temp_c",
        "generator_speed_rpm",
        "rotor_speed_rpm",
        "wind_speed_ms",
    )
    """Signals offered to the trees, if screening keeps them, besides power and the bearing."""
    tree_depth: int = Field(3, ge=1, le=5)
    """Levels of the decision tree."""
    forest_trees: int = Field(10, ge=1, le=1000)
    """Trees in the random forest."""
    training_share: float = Field(0.7, ge=0.1, le=0.9)
    """Share of the days that the trees learn from when they are scored."""

    @model_validator(mode="after")
    def _tiers_are_in_order(self) -> Self:
        if self.mid_term_share < self.short_term_share:
            raise ValueError("mid_term_share must not be below short_term_share")
        return self
