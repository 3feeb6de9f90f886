"""Reads one export file as batches in our names, units and UTC."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import cache, lru_cache
from itertools import islice
from pathlib import Path

import polars as pl

from turbine_dag.errors import InputError
from turbine_dag.reading.cells.containers import Part, parts_of
from turbine_dag.reading.cells.sheet import WrongTableError
from turbine_dag.reading.lexicon.vendor_layouts import GENERIC, layouts_for
from turbine_dag.reading.lexicon.vocabulary import key
from turbine_dag.reading.meaning.column_roles import plan_columns
from turbine_dag.reading.meaning.date_order import proven_order
from turbine_dag.reading.meaning.findings import Findings
from turbine_dag.reading.meaning.signal_names import check_map, is_common_name
from turbine_dag.reading.notes import Note, quoted
from turbine_dag.reading.rows.idle_settings import note_idle_settings
from turbine_dag.reading.rows.logbooks import read_failures
from turbine_dag.reading.rows.logs import read_events
from turbine_dag.reading.rows.readings import SeriesReader
from turbine_dag.reading.rows.times_and_turbines import Table
from turbine_dag.reading.settings import DateOrder, Kind, Source
from turbine_dag.schema import UTC_TIME

__all__ = ["PARTS_IN_A_GLANCE", "Export", "Note", "blamed_on", "read_export"]

_TEXT, _TIME = pl.String(), UTC_TIME
_COLUMNS: dict[Kind, dict[str, pl.DataType]] = {
    "scada": {"turbine": _TEXT, "time": _TIME},
    "weather": {"time": _TIME},
    "events": {"turbine": _TEXT, "start_time": _TIME, "end_time": _TIME}
    | dict.fromkeys(("code", "message", "status", "vendor_category", "edge"), _TEXT),
    "failures": {"turbine": _TEXT, "time": _TIME}
    | dict.fromkeys(("component", "logged_component", "remark"), _TEXT)
    | {"downtime_hours": pl.Float64()},
}
_SIBLINGS_ASKED = 30
PARTS_IN_A_GLANCE = 20


class Export:
    """One file being read. The other attributes are complete once `batches` is exhausted."""

    def __init__(
        self,
        path: Path,
        source: Source,
        layout_folder: Path | None,
        siblings: Sequence[Path] = (),
        is_glance: bool = False,
        whole_lines_only: bool = False,
    ) -> None:
        """With `is_glance`, only the start of the file is read."""
        self._is_glance = is_glance
        self._whole_lines_only = whole_lines_only
        self.path = path
        self.source = source
        self.findings = Findings()
        self._layout_folder = layout_folder
        self._siblings = siblings
        self._orders_of_siblings = cache(self._ask_siblings)
        with blamed_on(path):
            self._layouts = layouts_for(source, layout_folder)
        self.batches: Iterator[pl.DataFrame] = self._read()
        """At least one frame, each of bounded size."""

    @property
    def notes(self) -> list[Note]:
        return self.findings.notes.all()

    @property
    def layout(self) -> str:
        return min(self.findings.layouts - {GENERIC.name}, default=GENERIC.name)

    @property
    def rows_read(self) -> int:
        return self.findings.rows

    def tables(self) -> Iterator[Table]:
        """The file's tables with their columns planned, without reading past their first rows."""
        with blamed_on(self.path):
            for part in self._parts():
                with suppress(WrongTableError):
                    yield self._table(part)

    def _parts(self) -> Iterator[Part]:
        names = {
            *map(key, (*self.source.map, *self.source.components)),
            *(n for layout in self._layouts for n in layout.names),
        }

        def is_known(cell: str) -> bool:
            return len(cell) < 200 and (
                key(cell) in names or is_common_name(self.source.kind, cell)
            )

        return parts_of(self.path, self.source, is_known, self._whole_lines_only)

    def _table(self, part: Part) -> Table:
        sheet = part.open()
        columns = plan_columns(sheet, self.source, self._layouts, self.findings.notes)
        return Table(
            self.path,
            part.name,
            sheet,
            columns,
            self.source,
            self.findings,
            self._siblings,
            self._orders_of_siblings,
            self._layouts,
            1 if self._is_glance else None,
        )

    def _read(self) -> Iterator[pl.DataFrame]:
        misfits: dict[str, WrongTableError] = {}
        has_table = has_batch = False
        with blamed_on(self.path):
            check_map(self.source.map, self.source.kind, self.findings.notes)
            for part in islice(self._parts(), PARTS_IN_A_GLANCE if self._is_glance else None):
                with blamed_on(f"in {quoted(part.name)}" if part.name else None):
                    try:
                        batches = self._batches_of(self._table(part))
                    except WrongTableError as error:
                        misfits[part.name] = error
                        continue
                    has_table = True
                    for batch in batches:
                        has_batch = True
                        yield batch
            if not has_table:
                raise next(iter(misfits.values()), InputError("it holds no files. Remove it."))
        for name, misfit in misfits.items():
            self.findings.notes.assume(f"{quoted(name)} is passed over: {misfit}")
        if not has_batch:
            self.findings.notes.assume("the file has a header but no rows")
            yield pl.DataFrame(schema=_COLUMNS[self.source.kind])

    def _batches_of(self, table: Table) -> Iterator[pl.DataFrame]:
        note_idle_settings(table)
        if self.source.kind == "events":
            batches = read_events(table)
        elif self.source.kind == "failures":
            batches = read_failures(table)
        else:
            batches = SeriesReader(table).batches()
        self.findings.layouts.add(table.columns.namer.layout.name)
        return batches

    def _ask_siblings(self) -> set[DateOrder]:
        """The orders proven by the source's files: an even spread, and more until one is found."""
        paths = list(dict.fromkeys([self.path, *self._siblings]))
        stride = len(paths) // _SIBLINGS_ASKED + 1
        settings = self.source.model_dump_json()
        orders: set[DateOrder] = set()
        for start in range(stride):
            for path in paths[start::stride]:
                with suppress(OSError):
                    state = path.stat()
                    version = (state.st_size, state.st_mtime_ns)
                    orders |= _orders_proven_in(path, version, settings, self._layout_folder)
            if orders:
                break
        return orders


def read_export(
    path: Path,
    source: Source,
    layout_folder: Path | None = None,
    siblings: Sequence[Path] = (),
    *,
    whole_lines_only: bool = False,
) -> Export:
    """Starts to read a file of `source`.

    `layout_folder` holds the farm's own layouts. `siblings`, the source's other files, are opened
    only if this one leaves the order of day and month open. A file that is unreadable or ambiguous
    raises InputError, here or while its batches are used. `whole_lines_only` leaves out a last line
    of text with no line break, as one that is still being written.
    """
    return Export(path, source, layout_folder, siblings, whole_lines_only=whole_lines_only)


@lru_cache(maxsize=4096)
def _orders_proven_in(
    path: Path, _version: tuple[int, int], settings: str, layout_folder: Path | None
) -> frozenset[DateOrder]:
    orders = set()
    with suppress(InputError), blamed_on(path):  # That file's own turn will report it.
        for table in read_export(
            path, Source.model_validate_json(settings), layout_folder
        ).tables():
            orders.add(proven_order(table.all_open_dates()))
    return frozenset(order for order in orders if order)


@contextmanager
def blamed_on(place: object) -> Iterator[None]:
    """Puts the place before a message, and turns a decoder's own error into one."""
    prefix = "" if place is None else f"{place}: "
    try:
        yield
    except InputError as error:
        raise type(error)(f"{prefix}{error}") from error.__cause__
    except OSError as error:
        remedy = "Check the path and its permissions." if error.errno else "Export it again."
        raise InputError(f"{prefix}{error.strerror or error}. {remedy}") from error
    except (Exception, pl.exceptions.PanicException) as error:
        # Damaged gzip, zip, Parquet and workbook files raise a dozen unrelated types.
        reason = quoted(next(iter(str(error).splitlines()), type(error).__name__))
        raise InputError(
            f"{prefix}it is damaged or cut short ({reason}). Export it again."
        ) from error
