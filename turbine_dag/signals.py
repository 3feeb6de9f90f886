"""The signal registry: each signal's label, unit, plausible range, component and aliases."""

import re
import tomllib
from collections.abc import Iterable
from functools import cache
from importlib.resources import files
from typing import Any, Literal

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
# No column gets two underscores in a row from its header, so none is taken for one by accident.
_OWN_TEMPERATURE = re.compile(rf"({'|'.join(COMPONENTS)})__(.+)_c")


class Signal(StrictModel):
    name: str
    label: str
    unit: str = ""
    range: tuple[float, float] | None = None
    """Values outside it cannot be real."""
    component: str | None = None
    """The part whose health it reflects; none for weather and operating conditions."""
    is_weather: bool = False
    """Whether a met mast or a reanalysis can hold it."""
    group: str | None = None
    """Shared by siblings: like sensors side by side, such as the phases of one stator."""
    kind: Literal["level", "direction", "counter"] = "level"
    frozen_hours: float | None = None
    """How long it may hold one value before it counts as frozen; none if it may for ever."""
    resolution: float | None = None
    """The coarsest step that `frozen_hours` suits. A coarser sensor may hold for longer."""
    is_steady_when_idle: bool = False
    """Whether it rightly holds one value while the wind is calm or the turbine stands still."""
    aliases: tuple[str, ...] = ()

    @property
    def is_component_temperature(self) -> bool:
        return self.unit == "°C" and self.component is not None


@cache
def _file() -> dict[str, Any]:
    return tomllib.loads(files("turbine_dag").joinpath("signals.toml").read_text("utf-8"))


@cache
def registry() -> dict[str, Signal]:
    """Every known signal by name."""
    return {name: _entry(name, **entry) for name, entry in _file().items() if name != "family"}


def _entry(name: str, family: str = "", **fields: Any) -> Signal:
    return Signal(name=name, **_file()["family"].get(family, {}) | fields)


def signal(name: str) -> Signal:
    """The entry of a known signal or a farm's own temperature; a bare one for any other column."""
    if name in registry():
        return registry()[name]
    if own := _OWN_TEMPERATURE.fullmatch(name):
        return _entry(name, "temperature", label=own[2].replace("_", " "), component=own[1])
    return Signal(name=name, label=name)


def own_temperature(component: str, words: str) -> str:
    """The name of a temperature that the registry lacks, and that a farm gives a component.

    The name carries the component, so every table and analysis knows it without the settings.
    """
    return f"{component}__{words}_c"


def known_signals(columns: Iterable[str]) -> list[Signal]:
    """The registry's entries among `columns`, in its order, then the farm's own temperatures."""
    present = set(columns)
    own = sorted(filter(_OWN_TEMPERATURE.fullmatch, present))
    return [signal(name) for name in (*registry(), *own) if name in present]


def component_label(component: str) -> str:
    """A component as it reads in a sentence."""
    return component.replace("_", " ")
