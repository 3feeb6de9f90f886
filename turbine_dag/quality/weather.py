"""Removes what cannot be a reading from the weather record."""

import polars as pl

from turbine_dag.quality.flags import FLAG_NAMES, RANGE, SENTINEL, flag_values, without_flagged
from turbine_dag.quality.settings import QualitySettings


def valid_weather(
    weather: pl.DataFrame, settings: QualitySettings
) -> tuple[pl.DataFrame, list[tuple[str, int]]]:
    """The record with sentinels and impossible values as null, and how many of each there were.

    Frozen limits are set for 10-minute turbine data, so they are not applied.
    """
    flags = flag_values(weather.with_columns(turbine=pl.lit("")), settings)
    flags = flags.select(pl.all() * pl.all().is_in([SENTINEL, RANGE]))
    notes = [
        (f"{flag.name}: values left out by the {FLAG_NAMES[code]} check", count)
        for flag in flags
        for code in (SENTINEL, RANGE)
        if (count := int((flag == code).sum()))
    ]
    return without_flagged(weather, flags), notes
