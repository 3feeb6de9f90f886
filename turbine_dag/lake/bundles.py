"""Copies of partitioned tables with one file for each month, and every turbine in it.

Opening a small file costs more than reading it, and a fleet has thousands. Whatever reads a whole
table reads these instead. They are a cache: a month is copied again when any of its files changes.
"""

from collections import defaultdict
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

import polars as pl
from pydantic import TypeAdapter

from turbine_dag.lake.atomic import write_atomically
from turbine_dag.lake.marks import FileMark, digest
from turbine_dag.lake.names import Partition
from turbine_dag.lake.parquet import encode, scan_files
from turbine_dag.lake.records import RecordReader
from turbine_dag.lake.store import Lake, naming_damage
from turbine_dag.schema import Table

_Index = dict[str, tuple[str, FileMark]]
"""For each month, the fingerprint of the files that were copied, and the copy's mark."""
_INDEX = TypeAdapter(_Index)
_READER = RecordReader(_INDEX)


@dataclass(frozen=True)
class Bundles:
    lake: Lake
    folder: Path

    def files(self, table: Table) -> dict[Path, FileMark]:
        """Bring a table's bundles up to date."""
        months: dict[str, dict[Partition, object]] = defaultdict(dict)
        for partition, status in self.lake.files(table).items():
            months[partition.month][partition] = status.st_size, status.st_mtime_ns, status.st_ino
        folder = self.folder / table.name
        earlier = _READER.read(folder / "index.json") or {}
        index: _Index = {}
        for month, files in sorted(months.items()):
            path, sources = folder / f"{month}.parquet", digest(list(files.items()))
            if (entry := earlier.get(month)) and entry[0] == sources and entry[1].matches(path):
                index[month] = entry
                continue
            with naming_damage(table, self.lake.folder):
                rows = scan_files(table, [self.lake.path(table, p) for p in files])
                (content,) = encode([rows.collect()])
            index[month] = sources, FileMark.of_writing(path, content)
        write_atomically(folder / "index.json", _INDEX.dump_json(index))
        for month in earlier.keys() - index.keys():
            (folder / f"{month}.parquet").unlink(missing_ok=True)
        return {folder / f"{month}.parquet": mark for month, (_, mark) in index.items()}

    def read(self, table: Table) -> pl.DataFrame:
        """What `Lake.read` gives."""
        return _rows(table, tuple(self.files(table).items())).clone()


@lru_cache(maxsize=3)  # Several steps of one run read the same three tables.
def _rows(table: Table, files: tuple[tuple[Path, FileMark], ...]) -> pl.DataFrame:
    return scan_files(table, [path for path, _ in files]).sort(table.key).collect()
