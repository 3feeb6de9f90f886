"""Random rows of a whole fleet within a fixed budget, taken one turbine at a time."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from zlib import crc32

import numpy as np
import polars as pl
from numpy.typing import NDArray

from turbine_dag.fault_forecast.timeline import Timeline

Features = Callable[[Timeline, NDArray[np.intp]], NDArray]
"""Gives a row of numbers for each of the timeline's row numbers."""

_OVERFLOW = 1.25


@dataclass(frozen=True)
class Stratum:
    where: pl.Expr
    limit: int
    together: pl.Expr = field(default_factory=lambda: pl.col("time"))
    """Rows of a turbine that agree on this time are drawn all or none."""


@dataclass(frozen=True)
class Sample:
    rows: pl.DataFrame
    """Timeline rows in time order, each with the `weight` of the rows that it stands for."""
    x: NDArray


@dataclass
class _Reservoir:
    """The rows with the lowest lots so far."""

    stratum: Stratum
    seen: int = 0
    cutoff: float = 1
    lots: NDArray[np.float64] = field(default_factory=lambda: np.empty(0))
    parts: list[tuple[pl.DataFrame, NDArray]] = field(default_factory=list)

    def admit(self, rows: pl.DataFrame) -> pl.DataFrame:
        rows, limit = rows.filter("has_data", self.stratum.where), self.stratum.limit
        self.seen += rows.height
        lots = _lots(rows, self.stratum.together)
        pool = np.concatenate([self.lots, lots])
        if len(pool) > limit:
            self.cutoff = min(self.cutoff, np.partition(pool, limit)[limit])
        self.lots = pool[pool < self.cutoff]
        # Not after every turbine, which would take time in the square of their number.
        if sum(part.height for part, _ in self.parts) > _OVERFLOW * limit:
            self._drop_displaced()
        return rows.with_columns(lot=lots).filter(lots < self.cutoff)

    def weighted(self) -> list[tuple[pl.DataFrame, NDArray]]:
        self._drop_displaced()
        weight = self.seen / max(len(self.lots), 1)
        return [(part.with_columns(weight=pl.lit(weight)), x) for part, x in self.parts]

    def _drop_displaced(self) -> None:
        for index, (part, x) in enumerate(self.parts):
            is_drawn = part["lot"].to_numpy() < self.cutoff
            self.parts[index] = part.filter(is_drawn), x[is_drawn]


def draw_samples(
    timelines: Iterable[Timeline], samples: Mapping[str, Sequence[Stratum]], features: Features
) -> dict[str, Sample]:
    """Each named sample, as the union of its strata. A stratum within its limit is kept whole."""
    reservoirs = {name: [_Reservoir(s) for s in strata] for name, strata in samples.items()}
    every = [reservoir for group in reservoirs.values() for reservoir in group]
    for timeline in timelines:
        rows = timeline.rows.with_row_index()
        drawn = [reservoir.admit(rows) for reservoir in every]
        x = features(timeline, np.concatenate([part["index"] for part in drawn]).astype(np.intp))
        pieces = np.split(x, np.cumsum([part.height for part in drawn])[:-1])
        for reservoir, part, piece in zip(every, drawn, pieces, strict=True):
            reservoir.parts.append((part, piece.copy()))  # A view would keep all of `x` alive.
    return {name: _joined(group) for name, group in reservoirs.items()}


def target_strata(target: str, rows: int) -> list[Stratum]:
    """Up to a third of `rows` for the rare class, and the rest for the common one."""
    return [Stratum(pl.col(target), rows // 3), Stratum(~pl.col(target), rows - rows // 3)]


def _joined(reservoirs: Sequence[_Reservoir]) -> Sample:
    frames, arrays = zip(*(part for r in reservoirs for part in r.weighted()), strict=True)
    rows = pl.concat(frames).drop("index", "lot").with_row_index().sort("time", "turbine")
    places = np.split(rows["index"].arg_sort().to_numpy(), np.cumsum([len(a) for a in arrays])[:-1])
    x = np.empty((rows.height, arrays[0].shape[1]), arrays[0].dtype)
    for place, array in zip(places, arrays, strict=True):
        x[place] = array
    return Sample(rows.drop("index"), x)


def _lots(rows: pl.DataFrame, time: pl.Expr) -> NDArray[np.float64]:
    """A number in [0, 1) that depends on the turbine and the time alone (SplitMix64).

    Polars's own hash may change between releases, and a generator's draws depend on their order.
    """
    salt = crc32(rows["turbine"][0].encode()) << 32 if rows.height else 0
    seconds = rows.select(time.dt.epoch("s")).to_series().to_numpy().astype(np.uint64)
    mixed = (seconds + np.uint64(salt)) * np.uint64(0x9E3779B97F4A7C15)
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        mixed = (mixed ^ (mixed >> np.uint64(shift))) * np.uint64(factor)
    return (mixed >> np.uint64(11)) / 2.0**53
