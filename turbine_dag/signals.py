"""The signal registry: each signal's label, unit, plausible range, component and aliases."""

import tomllib
from collections.abc import Iterable
from functools import cache
from importlib.resources import files
from typing import Literal

from turbine_dag.section import StrictModel

COMPONENTS = (
    "gearbox",
    "generator",
    "generator_bearing",
    "main_bearing",
    "converter",
    "transformer",
    "pitch",
    "yaw",
    "hydraulic",
    "brake",
    "blades",
    "tower",
    "electrical",
    "controller",
    "sensors",
    "other",
)


class Signal(StrictModel):
    name: str
    label: str
    unit: str = ""
    range: tuple[float, float] | None = None
    """Values outside it cannot be real."""
    component: str | None = None
    """The part whose health it reflects; none for weather and operating conditions."""
    kind: Literal["level", "direction", "counter"] = "level"
    frozen_hours: float | None = None
    """How long it may hold one value before it counts as frozen; none if it may for ever."""
    is_steady_when_idle: bool = False
    """Whether it rightly holds one value while the wind is calm or the turbine stands still."""
    aliases: tuple[str, ...] = ()

    @property
    def is_component_temperature(self) -> bool:
        return self.unit == "°C" and self.component is not None


@cache
def registry() -> dict[str, Signal]:
    """Every known signal by name."""
    entries = tomllib.loads(files("turbine_dag").joinpath("signals.toml").read_text("utf-8"))
    families = entries.pop("family")
    return {
        name: Signal(name=name, **families.get(entry.pop("family", None), {}) | entry)
        for name, entry in entries.items()
    }


def signal(name: str) -> Signal:
    """The registry's entry, or a bare one for a column that it does not know."""
    return registry().get(name) or Signal(name=name, label=name)


def known_signals(columns: Iterable[str]) -> list[Signal]:
    """The registry's entries among `columns`, in the registry's order."""
    present = set(columns)
    return [entry for name, entry in registry().items() if name in present]


def component_label(component: str) -> str:
    """A component as it reads in a sentence."""
    return component.replace("_", " ")
