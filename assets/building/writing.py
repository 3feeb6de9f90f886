"""Puts what a step returned into the farm's files."""

from collections.abc import Sequence
from pathlib import Path

import polars as pl

from turbine_dag.farm.folder import Farm
from turbine_dag.lake.marks import FileMark
from turbine_dag.lake.names import Partition
from turbine_dag.lake.parquet import encode
from turbine_dag.modelling.store import StoredModel
from turbine_dag.months import month_span, rows_within
from turbine_dag.schema import Table

from ..staleness.declaration import Output

Written = dict[str, dict[str, FileMark]]
"""For each asset, its files by their path within the farm."""


def write_output(
    farm: Farm, output: Output, partitions: Sequence[Partition]
) -> dict[Partition, Written]:
    written: dict[Partition, Written] = {
        partition: {asset.name: {} for asset in output.assets} for partition in partitions
    }

    def note(partition: Partition, asset: str, path: Path, mark: FileMark) -> None:
        written[partition][asset][path.relative_to(farm.folder).as_posix()] = mark

    farm.lake.create()
    tables = {t: _split(t, f, partitions) for t, f in output.assets.items() if isinstance(t, Table)}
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
