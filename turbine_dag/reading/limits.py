"""The sizes past which a file is refused. Each is far above real use."""

from datetime import UTC, datetime

from turbine_dag.errors import InputError
from turbine_dag.reading.settings import Kind

UNPACKED_BYTES = 50 * 10**9
PACKING_RATIO = 250
WORKBOOK_BYTES = 10**9
WORKBOOK_CELLS = 30 * 10**6
ARCHIVE_MEMBERS = 20_000
LINE_BYTES = 2 * 10**6
COLUMNS = 20_000
SIGNALS = 2_000
TURBINE_NAME_LENGTH = 80


def check_unpacked(unpacked: int, packed: int, most: int = UNPACKED_BYTES) -> None:
    if unpacked > most:
        raise InputError(f"it unpacks to over {most // 10**9} GB, the limit. Split it.")
    if unpacked > max(50 * 10**6, PACKING_RATIO * packed):
        raise InputError(
            f"it unpacks to over {PACKING_RATIO} times its size, which no real export does. "
            "If it is one, unpack it first."
        )


def check_count(count: int, most: int, things: str) -> None:
    if count > most:
        raise InputError(f"it has {count:,} {things}; the limit is {most:,}. Export fewer.")


def year_span(kind: Kind) -> tuple[int, int]:
    """The first and last year that can be real. Reanalyses start long before any SCADA."""
    return 1940 if kind == "weather" else 1990, datetime.now(UTC).year + 1


def microsecond_span(kind: Kind) -> tuple[int, int]:
    """`year_span` as microseconds since 1970, which no stray year can overflow."""
    first, last = year_span(kind)
    start, end = (int(datetime(year, 1, 1, tzinfo=UTC).timestamp()) for year in (first, last + 1))
    return start * 10**6, end * 10**6 - 1
