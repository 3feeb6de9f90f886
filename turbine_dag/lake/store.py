"""The lake: one Parquet file for each table, or for each year or turbine-month of a large one."""

import os
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

import polars as pl

from turbine_dag.errors import InputError
from turbine_dag.lake.atomic import write_atomically
from turbine_dag.lake.format import check_format, mark_format
from turbine_dag.lake.names import Partition, escape_name, unescape_name
from turbine_dag.lake.parquet import encode, scan_files
from turbine_dag.lake.receipts import Receipts
from turbine_dag.schema import Table

WHOLE_FARM = Partition()


@dataclass(frozen=True)
class Lake:
    folder: Path

    @property
    def receipts(self) -> Receipts:
        return Receipts(self.folder / "receipts")

    def check_format(self) -> None:
        check_format(self.folder)

    def create(self) -> None:
        mark_format(self.folder)

    def path(self, table: Table, partition: Partition = WHOLE_FARM) -> Path:
        if not table.is_partitioned:
            return self.folder / f"{table.name}.parquet"
        turbine, month = escape_name(partition.turbine), partition.month
        return self.folder / f"{table.name}/turbine={turbine}/month={month}/data.parquet"

    def year_path(self, table: Table, year: int) -> Path:
        return self.folder / f"{table.name}/year={year}.parquet"

    def years(self, table: Table) -> dict[int, Path]:
        """The files that a yearly table has on disk, in order."""
        years = (
            n.removesuffix(".parquet") for n in _values(f"{self.folder}/{table.name}", "year=")
        )
        return {
            year: self.year_path(table, year)
            for year in sorted(map(int, filter(str.isdigit, years)))
        }

    def whole_files(self, table: Table) -> list[Path]:
        """Those of a table that is not kept by turbine."""
        paths = self.years(table).values() if table.is_yearly else [self.path(table)]
        return [path for path in paths if path.exists()]

    def files(
        self, table: Table, turbine: str | None = None, months: Collection[str] | None = None
    ) -> dict[Partition, os.stat_result]:
        """The partitions that a table has on disk, in order, each with its file's status."""
        root, found = f"{self.folder}/{table.name}", {}
        for name in _values(root, "turbine=") if turbine is None else [escape_name(turbine)]:
            folder, owner = f"{root}/turbine={name}", unescape_name(name)
            for month in _values(folder, "month="):
                if months is None or month in months:
                    with suppress(FileNotFoundError, NotADirectoryError):
                        status = os.stat(f"{folder}/month={month}/data.parquet")  # noqa: PTH116
                        found[Partition(owner, month)] = status
        return dict(sorted(found.items()))

    def partitions(self, table: Table, turbine: str | None = None) -> list[Partition]:
        return list(self.files(table, turbine))

    def write(self, table: Table, frame: pl.DataFrame, partition: Partition = WHOLE_FARM) -> Path:
        self.create()
        path = self.path(table, partition)
        write_atomically(path, *encode([frame]))
        return path

    def scan(
        self, table: Table, turbine: str | None = None, months: Collection[str] | None = None
    ) -> pl.LazyFrame:
        """A table, or one turbine's part of it. One that was never written is empty.

        `months` picks files of a partitioned table. A signal that some months lack is null there.
        """
        if table.is_partitioned:
            partitions = self.files(table, turbine, months)
            return scan_files(table, [self.path(table, partition) for partition in partitions])
        frame = scan_files(table, self.whole_files(table))
        return frame if turbine is None else frame.filter(pl.col("turbine") == turbine)

    def read(
        self, table: Table, turbine: str | None = None, months: Collection[str] | None = None
    ) -> pl.DataFrame:
        with naming_damage(table, self.folder):
            return self.scan(table, turbine, months).collect()


@contextmanager
def naming_damage(table: Table, lake: Path) -> Iterator[None]:
    try:
        yield
    except pl.exceptions.ComputeError as error:
        raise InputError(
            f"A file of {table.name} in {lake} is damaged ({error}). Delete the table's files, "
            "and `turbine-dag run` will build them again."
        ) from None


def _values(folder: str, prefix: str) -> list[str]:
    """What follows a prefix such as `month=` in a folder's names. Paths stay text, for speed."""
    try:
        names = os.listdir(folder)  # noqa: PTH208
    except (FileNotFoundError, NotADirectoryError):
        return []
    return [name.removeprefix(prefix) for name in names if name.startswith(prefix)]
