import datetime

from pydantic import Field, field_validator

from turbine_dag.section import Section, StrictModel
from turbine_dag.signals import COMPONENTS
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
    """Alerts on components that drift from their normal behaviour."""

    heading = "early_warning"

    false_alerts_per_turbine_year: float = Field(2.0, gt=0)
    """The budget for alerts that no logged failure explains. Limits are raised until the farm's
    own past keeps to it."""
    min_excess_c: float = Field(2.5, gt=0)
    """However steady a temperature is, it must be this much above expected to raise an alert."""
    min_power_loss_pct: float = Field(5.0, gt=0, le=100)
    """Power must fall short by at least this share of its mean while producing."""
    repairs: tuple[Repair, ...] = ()
    """Work that the logbook lacks. Each clears the component's alert and starts a new baseline:
    [{ turbine = "T07", component = "gearbox", date = 2024-05-17 }]."""
    costs: dict[str, Costs] = Field(default_factory=dict)
    """What it costs to replace a component after it fails, to repair it in time, and to inspect
    it: { gearbox = { replace = 100000, repair = 20000, inspect = 5000 } }. The defaults are
    EDP's, in euros, and `other` stands for any component without costs of its own."""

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
