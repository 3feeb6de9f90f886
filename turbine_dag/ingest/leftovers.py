"""Of the rows stored from an export, those that its new version does not replace."""

from collections.abc import Sequence

import polars as pl

from turbine_dag.ingest.parsed import Chunk, ParsedStore, time_column
from turbine_dag.reading.settings import Kind
from turbine_dag.schema import UTC_TIME

_ALARM = ("turbine", "start_time", "code", "message")

_SAME_ENTRY = {
    "events": [("code", "message"), ("code",), ("message",)],
    "failures": [
        ("logged_component", "remark"),
        ("remark",),
        ("logged_component",),
        ("component",),
    ],
}
"""Beside its turbine and time, what makes a changed line a correction; the surest first."""


def leftovers(
    store: ParsedStore, kind: Kind, old: Sequence[Chunk], new: Sequence[Chunk]
) -> list[Chunk]:
    """What is left of `old`. A chunk that loses nothing is not written again."""
    if kind in _SAME_ENTRY:
        return _of_log(store, kind, old, new)
    return [left for chunk in old for left in _of_series(store, kind, chunk, _near(chunk, new))]


def without_reopened(
    store: ParsedStore, kind: Kind, left: Sequence[Chunk], new: Sequence[Chunk]
) -> list[Chunk]:
    """`new` without the open lines of alarms whose end is among the leftovers."""
    chunks = []
    for chunk in new:
        near = _near(chunk, left) if kind == "events" else []
        if not near:
            chunks.append(chunk)
            continue
        ended = pl.concat(store.scan(c).drop_nulls("end_time").select(_ALARM) for c in near)
        ended = ended.with_columns(end_time=pl.lit(None, UTC_TIME))
        rows = store.scan(chunk).join(
            ended, on=[*_ALARM, "end_time"], how="anti", nulls_equal=True, maintain_order="left"
        )
        kept = rows.collect()
        chunks += [chunk] if kept.height == chunk.rows else store.write_like(kind, chunk, kept)
    return chunks


def agreement(store: ParsedStore, kind: Kind, old: Sequence[Chunk], new: Sequence[Chunk]) -> int:
    """How many of the old rows the new ones repeat. A value that never moves counts once."""
    keys, total = _keys(kind), 0
    for one, other in ((chunk, other) for chunk in old for other in _near(chunk, new)):
        pairs = store.scan(one).join(store.scan(other), on=keys, suffix=" new")
        if kind in _SAME_ENTRY:
            names = list(_SAME_ENTRY[kind][0])
            same = [pl.col(name) == pl.col(f"{name} new") for name in names]
        else:
            names = sorted(set(one.columns).intersection(other.columns).difference(keys))
            same = [pl.col(name).is_close(pl.col(f"{name} new"), rel_tol=1e-6) for name in names]
        if names:
            repeated = pairs.filter(pl.all_horizontal(test.fill_null(True) for test in same))
            total += repeated.unique(keys if kind in _SAME_ENTRY else names).collect().height
    return total


def _keys(kind: Kind) -> list[str]:
    return ["time"] if kind == "weather" else ["turbine", time_column(kind)]


def _near(chunk: Chunk, others: Sequence[Chunk]) -> list[Chunk]:
    turbines = set(chunk.turbines)
    return [
        other
        for other in others
        if other.first <= chunk.last and other.last >= chunk.first
        if not turbines or not turbines.isdisjoint(other.turbines)
    ]


def _of_series(store: ParsedStore, kind: Kind, old: Chunk, new: Sequence[Chunk]) -> list[Chunk]:
    """The rows at other times, and the values whose cell is now empty or gone."""
    if not new:
        return [old]
    keys, rows = _keys(kind), store.scan(old).collect()
    signals = [name for name in old.columns if name not in keys]
    filled = [
        store.scan(chunk)
        .select(*keys, *(pl.col(n).is_not_null() for n in signals if n in chunk.columns))
        .join(rows.lazy().select(keys), on=keys, how="semi")
        .collect()
        for chunk in new
    ]
    given = pl.concat(filled, how="diagonal").group_by(keys).agg(pl.all().any())
    if given.is_empty():
        return [old]
    given = rows.select(keys).join(
        given.with_columns(_is_given=True), on=keys, how="left", maintain_order="left"
    )
    ignored = old.understood.ignored if old.understood else []
    rows = rows.with_columns(
        pl.when(~given[name].fill_null(False)).then(name).alias(name)
        for name in signals
        if name in given
    )
    has_value = (pl.col(name).is_not_null() for name in signals if name not in ignored)
    is_left = pl.any_horizontal(pl.lit(given["_is_given"].is_null()), *has_value)
    return store.write_like(kind, old, rows.filter(is_left))


def _of_log(
    store: ParsedStore, kind: Kind, old: Sequence[Chunk], new: Sequence[Chunk]
) -> list[Chunk]:
    """A new line replaces the lines that it repeats, or else one line that it corrects."""
    touched = [chunk for chunk in old if _near(chunk, new)]
    if not touched:
        return list(old)
    frames = [store.scan(chunk).with_columns(_chunk=pl.lit(chunk.name)) for chunk in touched]
    both = pl.concat([*frames, *map(store.scan, new)], how="diagonal_relaxed")
    lines = both.collect()
    is_new, cells = pl.col("_chunk").is_null(), pl.struct(pl.exclude("_chunk"))
    is_repeated = is_new.any().over(cells) & ~is_new.all().over(cells)
    lines = lines.filter(~is_repeated, ~is_new | cells.is_first_distinct())
    keys: list[str | pl.Expr] = [*_keys(kind)]
    if kind == "events":
        keys.append(pl.col("edge").replace("state", None))
    for names in _SAME_ENTRY[kind]:
        lines = _without_pairs(lines, keys, names)
    left = lines.filter(~is_new).partition_by("_chunk", as_dict=True)
    chunks = []
    for chunk in old:
        rows = left.get((chunk.name,), lines.clear())
        if chunk not in touched or rows.height == chunk.rows:
            chunks.append(chunk)
        else:
            chunks += store.write_like(kind, chunk, rows.select(chunk.columns))
    return chunks


def _without_pairs(
    lines: pl.DataFrame, keys: Sequence[str | pl.Expr], names: Sequence[str]
) -> pl.DataFrame:
    """Pairs old and new lines one to one, and takes out both."""
    is_new = pl.col("_chunk").is_null()
    lines = lines.with_columns(_key=pl.struct(*keys, *names), _is_new=is_new)
    lines = lines.with_columns(_turn=pl.int_range(pl.len()).over("_key", "_is_new"))
    is_named = pl.any_horizontal(pl.col(names).is_not_null())
    is_paired = is_named & (pl.len().over("_key", "_turn") == 2)
    if names == ("message",):  # Two codes with one text are two alarms.
        is_paired &= pl.col("code").count().over("_key", "_turn") < 2
    if names == _ALARM[2:]:  # As an empty cell replaces no value, an open line replaces no end.
        has_end = pl.col("end_time").is_not_null()
        is_paired &= is_new | ~has_end | has_end.all().over("_key", "_turn")
    return lines.filter(~is_paired).drop("_key", "_is_new", "_turn")
