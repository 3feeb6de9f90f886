"""What all turbines share: the weather, storms, grid outages and curtailment."""

from dataclasses import dataclass

import numpy as np
import polars as pl
from scipy.ndimage import find_objects, label
from scipy.special import log_ndtr

from turbine_dag.simulator.clock import (
    DAY,
    STEPS_PER_HOUR,
    YEAR,
    Floats,
    Span,
    as_time,
    lagged,
    wander,
)

CUT_OUT_MS = 24
CUT_BACK_IN_MS = 20
GRID_OUTAGES_PER_YEAR = 4
CURTAILMENTS_PER_YEAR = 12


@dataclass(frozen=True)
class Site:
    """Arrays hold one value for each 10-minute row; `clock` is the hour at which it starts."""

    hours: int
    clock: Floats
    wind: Floats
    direction: Floats
    temperature: Floats
    humidity: Floats
    pressure: Floats
    storms: list[Span]
    grid_outages: list[Span]
    curtailments: list[Span]

    @property
    def years(self) -> float:
        return self.hours / YEAR


def simulate_site(rng: np.random.Generator, days: int) -> Site:
    """A temperate site where passing lows bring wind and damp air together."""
    hours = days * DAY
    rows = hours * STEPS_PER_HOUR
    clock = np.arange(rows) / STEPS_PER_HOUR
    winter = np.cos(2 * np.pi * (clock - 20 * DAY) / YEAR)
    afternoon = np.cos(2 * np.pi * (clock - 14) / DAY)
    low = wander(rng, rows, 30)

    # The weights' squares sum to one, so this maps a standard normal to a Weibull of shape 2.1.
    windiness = 0.92 * low + 0.392 * wander(rng, rows, 3)
    wind = (8.3 + 1.1 * winter + 0.4 * afternoon) * (-log_ndtr(-windiness)) ** (1 / 2.1)
    dampness = 0.25 * low + 0.97 * wander(rng, rows, 16) + 0.25 * winter - 0.4 * afternoon
    spell = lagged(wander(rng, rows, 90), 3)

    def at_random(per_year: float, median_hours: float) -> list[Span]:
        starts = np.sort(rng.uniform(0, hours, rng.poisson(per_year * hours / YEAR)))
        ends = np.minimum(starts + median_hours * rng.lognormal(0, 0.6, len(starts)), hours)
        return [Span(start, end) for start, end in zip(starts, ends, strict=True)]

    return Site(
        hours=hours,
        clock=clock,
        wind=wind,
        direction=240 + 70 * wander(rng, rows, 40) + 15 * low,
        temperature=11 - 8 * winter + (3.2 - winter) * afternoon + 3 * spell,
        humidity=100 / (1 + np.exp(-1.25 - 0.8 * dampness)),
        pressure=1012 - 6 * low + 6 * wander(rng, rows, 70),
        storms=_storms(wind),
        grid_outages=at_random(GRID_OUTAGES_PER_YEAR, 1.5),
        curtailments=at_random(CURTAILMENTS_PER_YEAR, 5),
    )


def _storms(wind: Floats) -> list[Span]:
    """From the wind's passing cut-out until it has eased."""
    storms = []
    for (gale,) in find_objects(label(wind > CUT_BACK_IN_MS)[0]):
        too_strong = np.flatnonzero(wind[gale] > CUT_OUT_MS)
        if too_strong.size:
            storms.append(
                Span((gale.start + too_strong[0]) / STEPS_PER_HOUR, gale.stop / STEPS_PER_HOUR)
            )
    return storms


def weather_record(site: Site) -> pl.DataFrame:
    """Hourly means, as a met mast would report them."""

    def hourly(values: Floats) -> Floats:
        return values.reshape(-1, STEPS_PER_HOUR).mean(axis=1).round(2)

    return pl.DataFrame(
        {
            "time": np.arange(site.hours),
            "wind_speed_ms": hourly(site.wind),
            "wind_direction_deg": (hourly(site.direction) % 360).round(2),
            "ambient_temp_c": hourly(site.temperature),
            "relative_humidity_pct": hourly(site.humidity),
            "air_pressure_hpa": hourly(site.pressure),
        }
    ).with_columns(time=as_time(pl.col("time")))
