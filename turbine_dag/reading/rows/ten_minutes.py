"""Puts SCADA rows on the 10-minute grid: finer steps are averaged, coarser ones never filled in."""

import math
import re
from collections.abc import Iterable, Iterator
from itertools import chain
from pathlib import Path
from tempfile import TemporaryDirectory

import polars as pl

from turbine_dag.reading.lexicon.units import SENTINELS
from turbine_dag.reading.meaning.findings import Findings
from turbine_dag.reading.notes import Notes
from turbine_dag.schema import UTC_TIME
from turbine_dag.signals import signal

BYTES_HELD = 64 * 2**20
_MINUTE = 60 * 10**6
_STEP = 10 * _MINUTE
_DAY = 144 * _STEP
_PILES = 64
_TIME = pl.col("time").to_physical()


def on_grid(
    batches: Iterable[pl.DataFrame], at_end: bool, findings: Findings
) -> Iterator[pl.DataFrame]:
    """`at_end` says that a stamp marks the end of its interval."""
    batches = iter(batches)
    common = 0
    for batch in batches:
        if (batch["time"].to_physical() % _STEP != 0).any():
            for days in whole_days(chain([batch], batches), at_end):
                yield _resample(days, at_end, findings)
            return
        gaps = batch["time"].to_physical().head(20_000).unique().sort().diff().drop_nulls()
        common = math.gcd(common, *gaps.unique()) if len(gaps) > 1 else common
        step = common or _STEP
        _note_coarse(step, batch.height, findings.notes)
        yield batch.with_columns((_TIME - step).cast(UTC_TIME)) if at_end else batch


def whole_days(batches: Iterable[pl.DataFrame], at_end: bool) -> Iterator[pl.DataFrame]:
    """Regroups rows so that no turbine's day is split, on disk if they are too many to hold."""
    batches = iter(batches)
    held: list[pl.DataFrame] = []
    for batch in batches:
        held.append(batch)
        if sum(frame.estimated_size() for frame in held) > BYTES_HELD:
            yield from _through_disk(chain(held, batches), at_end)
            return
    if held:
        yield pl.concat(held, how="diagonal")


def _through_disk(batches: Iterable[pl.DataFrame], at_end: bool) -> Iterator[pl.DataFrame]:
    pile = pl.struct(pl.col("^turbine$"), (_TIME - at_end) // _DAY).hash() % _PILES
    piles: dict[int, list[Path]] = {}
    with TemporaryDirectory(prefix="turbine-dag-") as folder:
        for number, batch in enumerate(batches):
            for (key,), rows in batch.group_by(pile.alias("_pile")):
                path = Path(folder, f"{key}-{number}.arrow")
                rows.write_ipc(path, compression="lz4")
                piles.setdefault(key, []).append(path)
        for key in sorted(piles):
            yield pl.concat([pl.read_ipc(path.read_bytes()) for path in piles[key]], how="diagonal")


def _note_coarse(step: int, rows: int, notes: Notes) -> None:
    if step > _STEP:
        what = f"rows {step // _MINUTE} minutes apart, kept with the gaps between them"
        notes.count(what, rows)


def _resample(rows: pl.DataFrame, at_end: bool, findings: Findings) -> pl.DataFrame:
    # The step is judged for each turbine and day, since a logger's rate may change within a file.
    gap = _TIME.diff().over("turbine")
    rows = rows.sort("turbine", "time", maintain_order=True).with_columns(
        _step=pl.when(gap > 0).then(gap), _day=(_TIME - at_end) // _DAY
    )
    step = pl.col("_step").quantile(0.5, "lower")
    rows = rows.with_columns(
        _step=pl.coalesce(step.over("turbine", "_day"), step.over("turbine"), _STEP).cast(pl.Int64)
    ).drop("_day")
    is_fine = pl.col("_step") < 8 * _MINUTE
    findings.is_averaged |= rows.select(is_fine.any()).item()
    parts = [
        _means(rows.filter(is_fine), at_end, findings.notes),
        _snap(rows.filter(~is_fine), at_end, findings.notes),
    ]
    return pl.concat(parts, how="diagonal")


def _snap(rows: pl.DataFrame, at_end: bool, notes: Notes) -> pl.DataFrame:
    """Moves rows that are 10 minutes or more apart to the interval that they overlap most."""
    step = ((pl.col("_step") / (_STEP / 2)).round() * (_STEP // 2)).cast(pl.Int64)
    rows = rows.with_columns(_step=step)
    for length, count in rows["_step"].value_counts(sort=True).head(1).rows():
        _note_coarse(length, count, notes)
    start = _TIME - pl.col("_step") * at_end
    rows = rows.with_columns(
        ((start + _STEP // 2 - 1) // _STEP * _STEP).cast(UTC_TIME), _moved=start % _STEP != 0
    )
    kept = rows.filter(~pl.col("_moved") | pl.col("_moved").all().over("turbine", "time"))
    notes.count("rows off the 10-minute grid beside one on it, dropped", rows.height - kept.height)
    notes.count("rows off the 10-minute grid, moved to the nearest mark", kept["_moved"].sum())
    return kept.drop("_step", "_moved")


def _means(rows: pl.DataFrame, at_end: bool, notes: Notes) -> pl.DataFrame:
    distinct = rows
    if rows.select((_TIME.diff() == 0).any()).item():
        distinct = rows.unique(maintain_order=True)
    notes.count("repeated rows, left out of 10-minute means", rows.height - distinct.height)
    notes.count("rows less than 10 minutes apart, averaged to 10 minutes", distinct.height)
    signals = [name for name in rows.columns if name not in ("turbine", "time", "_step")]
    masked = distinct.with_columns(
        ((_TIME - at_end) // _STEP * _STEP).cast(UTC_TIME),
        *(pl.when(_is_real(name)).then(name).alias(f"_{name}_real") for name in signals),
    )
    notes.count(
        "sentinels and impossible values, left out of 10-minute means",
        sum(masked[f"_{name}_real"].null_count() - masked[name].null_count() for name in signals),
    )
    means = masked.group_by("turbine", "time", maintain_order=True).agg(
        *(_summary(name).alias(name) for name in signals),
        _is_partial=pl.len() * pl.col("_step").first() < 0.9 * _STEP,
    )
    notes.count("10-minute means of only part of their interval", means["_is_partial"].sum())
    return means.drop("_is_partial")


def _is_real(name: str) -> pl.Expr:
    low, high = signal(name).range or (float("-inf"), float("inf"))
    return pl.col(name).is_between(low, high) & ~pl.col(name).is_in(SENTINELS)


def _summary(name: str) -> pl.Expr:
    """An interval with no real value keeps its sentinel, for the quality checks to find."""
    entry, real = signal(name), pl.col(f"_{name}_real")
    if entry.kind == "direction":
        angle = pl.arctan2(real.radians().sin().mean(), real.radians().cos().mean()).degrees()
        summary = angle.round(9) if name.startswith("relative") else angle.round(9) % 360
    elif entry.kind == "counter":
        summary = real.drop_nulls().last()
    elif name in ("energy_kwh", "precipitation_mm"):
        summary = real.sum()
    elif extreme := re.search(r"(?:^|[^\d]_)(min|max)(?:imum)?(?:_|$)", name):
        summary = real.min() if extreme[1] == "min" else real.max()
    else:
        summary = real.mean()
    return pl.when(real.count() > 0).then(summary).otherwise(pl.col(name).drop_nulls().first())
