"""Puts what a step returned into the farm's files."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import polars as pl

from turbine_dag.farm.folder import Farm
from turbine_dag.lake.atomic import retrying_while_held
from turbine_dag.lake.marks import FileMark
from turbine_dag.lake.names import Partition
from turbine_dag.lake.parquet import encode
from turbine_dag.lake.receipts import Receipt
from turbine_dag.modelling.store import StoredModel
from turbine_dag.months import month_span, rows_within
from turbine_dag.schema import Table

from ..staleness.declaration import Output

Written = dict[str, dict[str, FileMark]]
"""For each asset, its files by their path within the farm."""


def write_output(
    farm: Farm, output: Output, partitions: Sequence[Partition], earlier: Receipt | None
) -> dict[Partition, Written]:
    """`earlier` is the receipt of the step's last run on the whole farm."""
    written: dict[Partition, Written] = {
        partition: {asset.name: {} for asset in output.assets} for partition in partitions
    }

    def note(partition: Partition, asset: str, path: Path, mark: FileMark) -> None:
        written[partition][asset][path.relative_to(farm.folder).as_posix()] = mark

    farm.lake.create()
    frames = {t: frame for t, frame in output.assets.items() if isinstance(t, Table)}
    for table in [table for table in frames if table.is_yearly]:
        for path, mark in _write_years(farm, table, frames.pop(table), output.kept_before, earlier):
            note(partitions[0], table.name, path, mark)
    tables = {table: _split(table, frame, partitions) for table, frame in frames.items()}
    places = [(table, partition) for partition in partitions for table in tables]
    contents = encode(tables[table][partition] for table, partition in places)
    for (table, partition), content in zip(places, contents, strict=True):
        path = farm.lake.path(table, partition)
        note(partition, table.name, path, FileMark.of_writing(path, content))
    for asset, value in output.assets.items():
        if isinstance(asset, StoredModel):
            path = asset.save(value, farm.models, partitions[0].turbine)
            note(partitions[0], asset.name, path, FileMark.of(path))
        elif not isinstance(asset, Table):
            for name, content in value.items():
                path = farm.folder / name
                note(partitions[0], asset.name, path, FileMark.of_writing(path, content))
    return written


def _write_years(
    farm: Farm, table: Table, rows: pl.DataFrame, kept_before: int, earlier: Receipt | None
) -> Iterator[tuple[Path, FileMark]]:
    """Every file that the table now has. What a killed run left of other years is removed."""
    marks = earlier.outputs.get(table.name, {}) if earlier else {}
    year_of_row = rows["date"].dt.year()
    years = sorted(set(year_of_row.unique()))
    assert min(years, default=kept_before) >= kept_before, "rows of a year that is kept"
    for year, path in farm.lake.years(table).items():
        if year < kept_before and (mark := marks.get(path.relative_to(farm.folder).as_posix())):
            yield path, mark
        elif year not in years:
            retrying_while_held(path.unlink)
    for year in years:
        path, own = farm.lake.year_path(table, year), rows.filter(year_of_row == year)
        yield path, FileMark.of_writing(path, *encode([table.without_empty_signals(own)]))


def _split(
    table: Table, frame: pl.DataFrame, partitions: Sequence[Partition]
) -> dict[Partition, pl.DataFrame]:
    """One turbine's rows, which are sorted, by month."""
    if not table.is_partitioned:
        return dict.fromkeys(partitions, frame)
    frame = frame.rechunk()
    months = rows_within(frame[table.key[1]], [month_span(p.month) for p in partitions])
    parts = {partition: frame[rows] for partition, rows in zip(partitions, months, strict=True)}
    assert sum(part.height for part in parts.values()) == frame.height, "rows of other months"
    return parts
