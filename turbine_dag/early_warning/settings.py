import datetime
from collections import Counter
from itertools import chain

from pydantic import Field, field_validator

from turbine_dag.section import Section, StrictModel
from turbine_dag.signals import COMPONENTS, registry, signal
from turbine_dag.toml_file import suggest


def _known_component(name: str) -> str:
    if name not in COMPONENTS:
        raise ValueError(f"there is no component `{name}`. {suggest(name, COMPONENTS)}")
    return name


class Costs(StrictModel):
    replace: float = Field(ge=0)
    repair: float = Field(ge=0)
    inspect: float = Field(ge=0)


class Repair(StrictModel):
    turbine: str
    component: str
    date: datetime.date

    _check_component = field_validator("component")(_known_component)


# In euros, from EDP Open Data. `other` is an assumption.
_DEFAULT_COSTS = {
    "gearbox": Costs(replace=100_000, repair=20_000, inspect=5_000),
    "generator": Costs(replace=60_000, repair=15_000, inspect=5_000),
    "generator_bearing": Costs(replace=30_000, repair=12_500, inspect=4_500),
    "transformer": Costs(replace=50_000, repair=3_500, inspect=1_500),
    "hydraulic": Costs(replace=20_000, repair=3_000, inspect=2_000),
    "other": Costs(replace=10_000, repair=3_000, inspect=1_500),
}


class EarlyWarningSettings(Section):
    """Alerts on components that run unlike their sisters or their own past."""

    heading = "early_warning"

    false_alerts_per_turbine_year: float = Field(2.0, gt=0)
    """The budget for alerts that no logged failure explains. Limits are raised until the farm's
    own past keeps to it."""
    min_excess_c: float = Field(2.5, gt=0)
    """However steady a temperature is, it must be this much above expected to raise an alert.
    Against sibling sensors 0.4 times that is enough, and against sisters it takes twice that."""
    min_power_loss_pct: float = Field(5.0, gt=0, le=100)
    """Power must fall short by at least this share of its mean while producing."""
    repairs: tuple[Repair, ...] = ()
    """Work that the logbook lacks. Each clears the component's alert and starts a new baseline:
    [{ turbine = "T07", component = "gearbox", date = 2024-05-17 }]."""
    sisters: tuple[tuple[str, ...], ...] = ()
    """Turbines of one type, where their ratings and speeds do not tell: [["T01", "T02"], ["T03"]].
    Those that are not named are grouped from the data."""
    temperature_limits_c: dict[str, float] = Field(default_factory=dict)
    """Where your controllers raise an alarm: { gearbox_oil_temp_c = 75 }. A line ranks higher as
    it nears its limit. The defaults are typical values."""
    costs: dict[str, Costs] = Field(default_factory=dict)
    """What it costs to replace a component after it fails, to repair it in time, and to inspect
    it: { gearbox = { replace = 100000, repair = 20000, inspect = 5000 } }. The defaults are
    EDP's, in euros, and `other` stands for any component without costs of its own."""

    @field_validator("sisters")
    @classmethod
    def _one_type_each(cls, sisters: tuple[tuple[str, ...], ...]) -> tuple[tuple[str, ...], ...]:
        for name, times in Counter(chain(*sisters)).items():
            if times > 1:
                raise ValueError(f"`{name}` is named more than once")
        return sisters

    @field_validator("temperature_limits_c")
    @classmethod
    def _known_temperatures(cls, limits: dict[str, float]) -> dict[str, float]:
        for name in limits:
            if not signal(name).is_component_temperature:
                raise ValueError(
                    f"`{name}` is no component's temperature. {suggest(name, registry())}"
                )
        return limits

    @field_validator("costs")
    @classmethod
    def _costs_make_sense(cls, costs: dict[str, Costs]) -> dict[str, Costs]:
        for component, cost in costs.items():
            _known_component(component)
            if cost.repair > cost.replace:
                raise ValueError(f"repairing the {component} cannot cost more than replacing it")
        return costs

    def costs_of(self, component: str) -> Costs:
        costs = _DEFAULT_COSTS | self.costs
        return costs.get(component, costs["other"])
