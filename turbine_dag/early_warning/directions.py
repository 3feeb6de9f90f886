"""Steps in nacelle or wind direction against the neighbours', as after an encoder reset.

Few turbines are set to true north, so each has its own offset from the farm's direction. The days
are gone through in order, since every step found changes the offset that later days are read with.
"""

import numpy as np
import polars as pl

from turbine_dag.early_warning.tables import COMPARISONS
from turbine_dag.normal_behaviour.sensors import SMALLEST_FLEET
from turbine_dag.normal_behaviour.watched import Floats

_LIMIT_DEG, _SLACK_DEG, _IN_LINE_DEG = 12, 3, 6
_CONFIRMING_DAYS, _REMEMBERED_DAYS = 5, 40
_CORRECTION_SHOWN_DAYS = 30


class _Compasses:
    """A farm's readings of one direction. Each array has a value for each turbine."""

    def __init__(self, turbines: int) -> None:
        self.offset = np.full(turbines, np.nan)
        """What it reads beyond the farm's direction."""
        self.moved = np.zeros(turbines)
        """How much of that came in steps that nobody has mended."""
        self.steps = np.zeros(turbines)
        self.since = np.full(turbines, np.nan)
        self._days = np.zeros(turbines)
        self._odd: dict[int, list[tuple[int, float]]] = {}

    def observe(self, day: int, angles: Floats) -> Floats:
        """Take in a day, and give each turbine's distance from where it used to point."""
        aligned, is_set = angles - self.offset, np.isfinite(self.offset)
        known = aligned[np.isfinite(aligned)]
        if len(known) < SMALLEST_FLEET <= is_set.sum():
            return np.full(len(angles), np.nan)
        # Until offsets are known, they are taken against the first turbine.
        beyond = angles - (_middle(known) if len(known) else angles[np.isfinite(angles)][0])
        change = _wrapped(beyond - self.offset)
        # An offset is the mean of its last weeks, so that creeping adds up to no step.
        is_usual = np.abs(change) < _LIMIT_DEG / 2
        self._days = np.minimum(self._days + is_usual, _REMEMBERED_DAYS)
        refinement = np.where(is_usual, change, 0) / self._days.clip(1)
        self.offset += refinement
        self.moved += refinement * ((self.moved != 0) & (self._days < _REMEMBERED_DAYS))
        self._odd = {turbine: odd for turbine, odd in self._odd.items() if not is_usual[turbine]}
        for turbine in np.flatnonzero(np.isfinite(beyond) & ~is_usual).tolist():
            self._note_odd_day(turbine, day, beyond[turbine])
        self._accept_corrections(day)
        return _wrapped(beyond - self.offset + self.moved)

    def _note_odd_day(self, turbine: int, day: int, beyond: float) -> None:
        """A new offset is taken up once several days in a row agree on it."""
        odd = self._odd[turbine] = [*self._odd.get(turbine, []), (day, beyond)][-_CONFIRMING_DAYS:]
        if len(odd) < _CONFIRMING_DAYS:
            return
        seen = np.array([angle for _, angle in odd])
        offset = _middle(seen)
        step = (offset - self.offset[turbine] + 180) % 360 - 180
        if np.abs(_wrapped(seen - offset)).max() > _LIMIT_DEG or abs(step) <= _LIMIT_DEG:
            return
        if np.isfinite(step):
            self.moved[turbine] += step
            self.steps[turbine] += 1
            self.since[turbine] = odd[0][0]
        self.offset[turbine], self._days[turbine] = offset, _CONFIRMING_DAYS

    def _accept_corrections(self, day: int) -> None:
        """A step that brought a turbine into line with most of the others mended it."""
        others = np.isfinite(self.offset).sum() - 1
        for turbine in np.flatnonzero(
            (day - self.since > _CORRECTION_SHOWN_DAYS) & (self.moved != 0)
        ):
            alike = (np.abs(_wrapped(self.offset - self.offset[turbine])) < _IN_LINE_DEG).sum() - 1
            if alike > others / 2:
                self.moved[turbine] = 0


def direction_steps(name: str, sensor_days: pl.DataFrame, repairs: pl.DataFrame) -> pl.DataFrame:
    """`comparisons` for one direction. It takes three turbines to tell which of them moved."""
    days = sensor_days.select("turbine", "date", measured=name).drop_nulls()
    days = days.filter(pl.len().over("date") >= SMALLEST_FLEET)
    if days.is_empty():
        return COMPARISONS.empty()
    names, turbine = np.unique(days["turbine"].to_numpy().astype(str), return_inverse=True)
    dates, day = np.unique(days["date"].to_physical().to_numpy(), return_inverse=True)
    angles = np.full((len(dates), len(names)), np.nan)
    angles[day, turbine] = days["measured"].to_numpy()
    is_mended = np.zeros((len(dates) + 1, len(names)), dtype=bool)
    resets = repairs.filter(pl.col("component").is_in(["sensors", "yaw"]))
    for when, who in resets.select(pl.col("date").to_physical(), "turbine").rows():
        is_mended[dates.searchsorted(when)] |= names == who
    compasses, found = _Compasses(len(names)), np.empty((4, *angles.shape))
    for row, today in enumerate(dates.tolist()):
        compasses.moved[is_mended[row]] = 0
        distance = compasses.observe(today, angles[row])
        found[:, row] = distance, _wrapped(compasses.moved), compasses.steps, compasses.since
    columns = pl.DataFrame(
        found[:, day, turbine], ["distance", "level", "repairs", "since"], orient="col"
    )
    side = pl.when(pl.col("level") < 0).then(-1).otherwise(1)
    return COMPARISONS.conform(
        days.hstack(columns.fill_nan(None))
        .drop_nulls("distance")
        .with_columns(
            pl.col("level", "distance") * side,
            pl.col("since").cast(pl.Int32),
            per_unit=side,
            limit=_LIMIT_DEG,
            slack=_SLACK_DEG,
            component=pl.lit("sensors"),
            signal=pl.lit(name),
            view=pl.lit("direction_step"),
            load=pl.lit("all"),
        )
    )


def _wrapped(degrees: Floats) -> Floats:
    return (degrees + 180) % 360 - 180


def _middle(angles: Floats) -> float:
    """A median on the circle."""
    radians = np.radians(angles)
    mean = float(np.degrees(np.arctan2(np.sin(radians).sum(), np.cos(radians).sum())))
    return mean + float(np.median(_wrapped(angles - mean)))
