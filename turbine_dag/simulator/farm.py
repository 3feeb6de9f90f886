"""A whole simulated farm, in memory or turbine by turbine."""

from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, field
from functools import partial
from zlib import crc32

import numpy as np
import polars as pl

from turbine_dag.errors import InputError
from turbine_dag.simulator import (
    mismatches,
    routine,
    shared_causes,
    slow_faults,
    standing_faults,
    stop_faults,
)
from turbine_dag.simulator.clock import as_time
from turbine_dag.simulator.dirt import soil
from turbine_dag.simulator.history import History
from turbine_dag.simulator.losses import true_losses
from turbine_dag.simulator.machine import scada_signals
from turbine_dag.simulator.site import simulate_site, weather_record

_SLOW_FAULTS = {"bearing_wear": slow_faults.add_bearing_wear, "derating": slow_faults.add_derating}
# Longest first, while the calendar still has room for them.
_STOP_FAULTS = {
    "sudden_long_stop": stop_faults.add_sudden_long_stops,
    "long_stop": stop_faults.add_long_stops,
    "weather_failure": stop_faults.add_weather_failures,
    "random_failure": stop_faults.add_random_failures,
    "buildup_fault": stop_faults.add_buildup_faults,
    "sudden_fault": stop_faults.add_sudden_faults,
}
_MISMATCHES = {
    "overlapping_causes": mismatches.add_overlapping_causes,
    "stale_alarm": mismatches.add_stale_alarms,
    "unlogged_stop": mismatches.add_unlogged_stops,
    "unlogged_curtailment": mismatches.add_unlogged_curtailment,
}
KINDS = (*_SLOW_FAULTS, *_STOP_FAULTS, *_MISMATCHES, "hot_from_start")
"""What is planted unless the caller chooses."""
_ON_REQUEST = ("clock_offset", "second_type", *standing_faults.PLANTERS, *shared_causes.PLANTERS)
ALL_KINDS = tuple(dict.fromkeys((*KINDS, *_ON_REQUEST)))
"""Everything that can be planted."""


@dataclass(frozen=True)
class SimulatedFarm:
    """A farm's exports, before any reading or cleaning, and what was planted in them."""

    scada: pl.DataFrame
    events: pl.DataFrame
    failures: pl.DataFrame
    weather: pl.DataFrame
    truth: pl.DataFrame
    losses: pl.DataFrame = field(default_factory=pl.DataFrame)
    """Every stop and limit on power, routine ones too, with its true category and cost."""


def simulate_farm(
    turbines: int = 6,
    days: int = 730,
    seed: int = 0,
    *,
    plant: Collection[str] = KINDS,
    dirty: bool = True,
) -> SimulatedFarm:
    """A farm with the faults named in `plant`; with none it is healthy.

    One seed gives the same weather and sensor noise whatever is planted.
    """
    parts = list(simulate_turbines(turbines, days, seed, plant=plant, dirty=dirty))
    return SimulatedFarm(
        scada=pl.concat((part.scada for part in parts), rechunk=True),
        events=pl.concat(part.events for part in parts),
        failures=pl.concat(part.failures for part in parts),
        weather=parts[0].weather,
        truth=pl.concat(part.truth for part in parts),
        losses=pl.concat(part.losses for part in parts),
    )


def turbine_names(turbines: int) -> list[str]:
    width = max(2, len(str(turbines)))
    return [f"T{number:0{width}}" for number in range(1, turbines + 1)]


def simulate_turbines(
    turbines: int, days: int, seed: int, *, plant: Collection[str], dirty: bool
) -> Iterator[SimulatedFarm]:
    """The same farm as `simulate_farm`, one turbine at a time."""
    if turbines < 1 or days < 1 or seed < 0:
        raise InputError("A simulation needs at least 1 turbine and 1 day, and a seed from 0 up.")
    if unknown := sorted(set(plant) - set(ALL_KINDS)):
        raise InputError(f"Cannot plant {', '.join(unknown)}. Choose from {', '.join(ALL_KINDS)}.")
    site = simulate_site(_stream(seed, 0, "site"), days)
    weather = weather_record(site)
    places = slow_faults.places_in_group(_stream(seed, 0, "places"), turbines)

    for index, name in enumerate(turbine_names(turbines)):
        stream = partial(_stream, seed, index)
        history = History(name, site)
        shared_causes.add_shared_causes(history, plant, seed, index)
        _fill(history, stream, plant, places[index])
        if "clock_offset" in plant:
            mismatches.set_log_clock_off(history, _stream(seed, 0, "clock_offset"))

        signals, possible = scada_signals(history, stream("signals"), stream("build"))
        copies = soil(history, stream("dirt"), signals) if dirty else 1
        scada = pl.DataFrame({"time": site.clock, **signals}, nan_to_null=True).select(
            pl.lit(name).alias("turbine"),
            as_time(pl.col("time")).alias("time"),
            pl.exclude("time").round(2),
        )
        exported = scada[np.repeat(np.arange(scada.height), copies)]
        yield SimulatedFarm(
            exported,
            history.events(),
            history.failures(),
            weather,
            history.truth(),
            true_losses(history, possible),
        )


def _fill(
    history: History,
    stream: Callable[[str], np.random.Generator],
    plant: Collection[str],
    places: set[int],
) -> None:
    """Book what happens to a turbine. What comes later takes the time that is left."""
    routine.add_site_events(history, stream("site events"))
    for kind, add_slow_fault in _SLOW_FAULTS.items():
        if kind in plant:
            add_slow_fault(history, stream(kind), places)
    for kind, (place, add_fault) in standing_faults.PLANTERS.items():
        if kind in plant and place in places:
            add_fault(history, stream(kind))
    if "second_type" in plant:
        standing_faults.make_second_type(history, places)
    for kind, add_stops in _STOP_FAULTS.items():
        if kind in plant:
            add_stops(history, stream(kind))
    routine.add_visits(history, stream("visits"))
    routine.add_random_stops(history, stream("random stops"))
    routine.add_chatter(history, stream("chatter"))
    for kind, add_mismatches in _MISMATCHES.items():
        if kind in plant:
            add_mismatches(history, stream(kind))


def _stream(seed: int, turbine: int, purpose: str) -> np.random.Generator:
    """Each purpose draws from its own stream, so that one does not shift another's numbers."""
    return np.random.default_rng([seed, turbine, crc32(purpose.encode())])
