"""Steps in nacelle or wind direction against the neighbours', as after an encoder reset.

Few turbines are set to true north, so each has its own offset from the farm's direction. The days
are gone through in order, since every step found changes the offset that later days are read with.
"""

import math
from collections import deque
from dataclasses import dataclass, field
from datetime import date, timedelta
from typing import TypeVar

import numpy as np
import polars as pl

from turbine_dag.early_warning.tables import COMPARISONS
from turbine_dag.normal_behaviour.sensors import SMALLEST_FLEET
from turbine_dag.normal_behaviour.watched import Floats

Angles = TypeVar("Angles", float, Floats)

_LIMIT_DEG, _SLACK_DEG, _IN_LINE_DEG = 12, 3, 6
_CONFIRMING_DAYS, _REFINING_DAYS = 5, 40
_CORRECTION_SHOWN = timedelta(days=30)


@dataclass
class _Compass:
    offset: float = np.nan
    """What it reads beyond the farm's direction now."""
    normal: float = np.nan
    """What it used to."""
    days: int = _CONFIRMING_DAYS
    steps: int = 0
    since: date | None = None
    lately: deque[tuple[date, float]] = field(
        default_factory=lambda: deque(maxlen=_CONFIRMING_DAYS)
    )

    @property
    def is_set(self) -> bool:
        return not math.isnan(self.offset)

    def observe(self, day: date, beyond_farm: float) -> None:
        """A new offset is taken up once several days in a row agree on it."""
        if self.is_set and abs(_wrapped(beyond_farm - self.offset)) < _LIMIT_DEG / 2:
            self.lately.clear()
            self._refine(beyond_farm)
            return
        self.lately.append((day, beyond_farm))
        if len(self.lately) < _CONFIRMING_DAYS:
            return
        seen = np.array([angle for _, angle in self.lately])
        offset = _middle(seen)
        if np.abs(_wrapped(seen - offset)).max() > _LIMIT_DEG:
            return
        if not self.is_set:
            self.offset = self.normal = offset
        elif abs(_wrapped(offset - self.offset)) > _LIMIT_DEG:
            self.offset, self.steps, self.since = offset, self.steps + 1, self.lately[0][0]
            self.days = _CONFIRMING_DAYS

    def _refine(self, beyond_farm: float) -> None:
        """An offset is the mean of its last weeks, so that creeping adds up to no step."""
        self.days = min(self.days + 1, _REFINING_DAYS)
        change = _wrapped(beyond_farm - self.offset) / self.days
        if abs(_wrapped(self.offset - self.normal)) < _LIMIT_DEG / 2 or self.days == _REFINING_DAYS:
            self.normal += change
        self.offset += change


def direction_steps(name: str, sensor_days: pl.DataFrame, repairs: pl.DataFrame) -> pl.DataFrame:
    """`comparisons` for one direction. It takes three turbines to tell which of them moved."""
    days = sensor_days.select("turbine", "date", name).drop_nulls()
    days = days.filter(pl.len().over("date") >= SMALLEST_FLEET).sort("date", "turbine")
    compasses = {turbine: _Compass() for turbine in days["turbine"].unique()}
    resets = repairs.filter(pl.col("component").is_in(["sensors", "yaw"]))
    mended = sorted(resets["date", "turbine"].rows(), reverse=True)
    rows = []
    for day, turbines, readings in days.group_by("date", maintain_order=True).agg(pl.all()).rows():
        while mended and mended[-1][0] <= day:
            if compass := compasses.get(mended.pop()[1]):
                compass.normal = compass.offset
        present, angles = [compasses[turbine] for turbine in turbines], np.array(readings)
        offsets = np.array([compass.offset for compass in present])
        aligned = (angles - offsets)[np.isfinite(offsets)]
        if len(aligned) < SMALLEST_FLEET <= sum(c.is_set for c in compasses.values()):
            continue
        # Until offsets are known, they are taken against the first turbine.
        farm = _middle(aligned) if len(aligned) else angles[0]
        agreeing = (np.abs(_wrapped(offsets[:, None] - offsets)) < _IN_LINE_DEG).sum(axis=1) - 1
        for turbine, compass, angle, alike in zip(turbines, present, angles, agreeing, strict=True):
            compass.observe(day, angle - farm)
            # A step that brought it into line with most of the others was a correction.
            is_old = compass.since and day - compass.since > _CORRECTION_SHOWN
            if is_old and alike > (len(angles) - 1) / 2:
                compass.normal = compass.offset
            moved = _wrapped(np.array([compass.offset, angle - farm]) - compass.normal)
            rows.append((turbine, day, angle, compass.steps, compass.since, *moved))
    schema = COMPARISONS.dtypes
    columns = "turbine", "date", "measured", "repairs", "since", "level", "distance"
    found = pl.DataFrame(rows, {c: schema[c] for c in columns}, orient="row").drop_nans("level")
    side = pl.when(pl.col("level") < 0).then(-1).otherwise(1)
    return COMPARISONS.conform(
        found.sort("turbine", "date").with_columns(
            pl.col("level", "distance") * side,
            per_unit=side,
            limit=_LIMIT_DEG,
            slack=_SLACK_DEG,
            component=pl.lit("sensors"),
            signal=pl.lit(name),
            view=pl.lit("direction_step"),
            load=pl.lit("all"),
        )
    )


def _wrapped(degrees: Angles) -> Angles:
    return (degrees + 180) % 360 - 180


def _middle(angles: Floats) -> float:
    """A median on the circle."""
    radians = np.radians(angles)
    mean = float(np.degrees(np.arctan2(np.sin(radians).sum(), np.cos(radians).sum())))
    return mean + float(np.median(_wrapped(angles - mean)))
