"""The lake: one Parquet file for each table, or for each turbine and month of a large one."""

import io
import json
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path

import polars as pl

from turbine_dag.errors import InputError
from turbine_dag.lake.atomic import write_atomically
from turbine_dag.lake.names import Partition, escape_name, unescape_name
from turbine_dag.lake.receipts import Receipts
from turbine_dag.schema import Table

FORMAT_VERSION = 1
WHOLE_FARM = Partition()


@dataclass(frozen=True)
class Lake:
    folder: Path

    @property
    def receipts(self) -> Receipts:
        return Receipts(self.folder / "receipts")

    def check_format(self) -> None:
        """Refuse a lake that a later release wrote, before anything touches it."""
        try:
            version = int(json.loads(self._format_file.read_text())["format_version"])
        except FileNotFoundError:
            return
        except (ValueError, KeyError, TypeError):
            raise InputError(
                f"{self._format_file} is damaged. Restore it from a backup; it should read "
                f'{{"format_version": {FORMAT_VERSION}}} for a lake that this release wrote.'
            ) from None
        if version > FORMAT_VERSION:
            raise InputError(
                f"{self.folder} is in format {version}, and this release reads up to format "
                f"{FORMAT_VERSION}. Upgrade turbine-dag. The lake was not changed."
            )

    def create(self) -> None:
        if not self._format_file.exists():
            write_atomically(self._format_file, json.dumps({"format_version": FORMAT_VERSION}))

    def path(self, table: Table, partition: Partition = WHOLE_FARM) -> Path:
        if not table.is_partitioned:
            return self.folder / f"{table.name}.parquet"
        turbine, month = escape_name(partition.turbine), partition.month
        return self.folder / f"{table.name}/turbine={turbine}/month={month}/data.parquet"

    def partitions(self, table: Table, turbine: str | None = None) -> list[Partition]:
        name = "*" if turbine is None else escape_name(turbine)
        return sorted(
            Partition(
                unescape_name(path.parts[-3].removeprefix("turbine=")),
                path.parts[-2].removeprefix("month="),
            )
            for path in (self.folder / table.name).glob(f"turbine={name}/month=*/data.parquet")
        )

    def write(self, table: Table, frame: pl.DataFrame, partition: Partition = WHOLE_FARM) -> Path:
        buffer = io.BytesIO()
        frame.rechunk().write_parquet(buffer, compression_level=1)
        self.create()
        path = self.path(table, partition)
        write_atomically(path, buffer.getvalue())
        return path

    def scan(
        self, table: Table, turbine: str | None = None, months: Collection[str] | None = None
    ) -> pl.LazyFrame:
        """A table, or one turbine's part of it. One that was never written is empty.

        `months` picks files of a partitioned table. A signal that some months lack is null there.
        """
        if table.is_partitioned:
            partitions = self.partitions(table, turbine)
            paths = [self.path(table, p) for p in partitions if months is None or p.month in months]
        else:
            paths = [path for path in [self.path(table)] if path.exists()]
        if not paths:
            return table.empty().lazy()
        frame = pl.scan_parquet(
            paths,
            glob=False,
            hive_partitioning=False,
            schema=_widest_schema(table, paths),
            missing_columns="insert",
            extra_columns="ignore",
        )
        return frame if turbine is None else frame.filter(pl.col("turbine") == turbine)

    def read(
        self, table: Table, turbine: str | None = None, months: Collection[str] | None = None
    ) -> pl.DataFrame:
        try:
            return self.scan(table, turbine, months).collect()
        except pl.exceptions.ComputeError as error:
            raise InputError(
                f"A file of {table.name} in {self.folder} is damaged ({error}). Delete the "
                "table's files, and `turbine-dag run` will build them again."
            ) from None

    @property
    def _format_file(self) -> Path:
        return self.folder / "format.json"


def _widest_schema(table: Table, paths: list[Path]) -> pl.Schema:
    names: set[str] = set()
    if table.has_signals:
        for path in paths:
            names.update(
                pl.scan_parquet(path, glob=False, hive_partitioning=False).collect_schema()
            )
    signals = dict.fromkeys(sorted(names - set(table.dtypes)), pl.Float64())
    return pl.Schema({**table.dtypes, **signals})
