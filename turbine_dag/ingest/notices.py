"""Tells the user at once when an export has lost rows, or stored rows were corrected."""

import shlex
from collections import Counter
from collections.abc import Iterator, Sequence
from datetime import datetime, timedelta

from turbine_dag.farm.folder import Farm
from turbine_dag.ingest.corrections import CORRECTED
from turbine_dag.ingest.parsed import Chunk, ParsedFile, rows_in
from turbine_dag.wording import count

_SECOND = "%Y-%m-%dT%H:%M:%S"


def notices(farm: Farm, changed: Sequence[tuple[ParsedFile, ParsedFile]]) -> Iterator[str]:
    """`changed` holds each record as it was and as it is."""
    corrected = Counter[tuple[str, str]]()
    for before, after in changed:
        for what, rows in set(after.notes).difference(before.notes):
            if what.startswith(CORRECTED):
                corrected[after.kind, what.removeprefix(CORRECTED)] += rows
        if lost := _lost(before, after):
            yield (
                f"{after.path} has shrunk: {count(rows_in(lost), 'row')} that it no longer holds "
                "in full stay in the lake. If that data is wrong, drop it with: "
                + forget_command(farm, after, lost, _window_start(before, after))
            )
    for (kind, what), rows in sorted(corrected.items()):
        yield f"Corrected {count(rows, f'stored {kind} row')}: {what}."


def forget_command(
    farm: Farm, record: ParsedFile, chunks: Sequence[Chunk], since: datetime | None = None
) -> str:
    """The command that drops `chunks`, and spares the history that is kept on either side."""
    first = min(chunk.first for chunk in chunks)
    first = max(first, since or first)
    last = max(chunk.last for chunk in chunks) + timedelta(microseconds=999_999)
    span = ["--from", first.strftime(_SECOND), "--to", last.strftime(_SECOND)]
    return shlex.join(["turbine-dag", "forget", str(farm.folder), record.path, "--kept", *span])


def _lost(before: ParsedFile, after: ParsedFile) -> list[Chunk]:
    """The rows just carried, unless they only fell out of a window that has moved on."""
    if after.fetch:  # A database that purges its oldest rows is no news.
        first = min((chunk.first for chunk in after.own), default=None)
        has_lost = rows_in(after.carried) > rows_in(before.carried)
        return [c for c in after.carried if has_lost and (first is None or c.last > first)]
    if not before.own or before.mark.digest == after.mark.digest:
        return []
    lost = [chunk for chunk in after.carried if chunk.version == before.mark.digest]
    first = _window_start(before, after)
    return lost if first is None or any(chunk.last > first for chunk in lost) else []


def _window_start(before: ParsedFile, after: ParsedFile) -> datetime | None:
    """Where a source now starts, if it has moved on. What lies before that is history."""
    ends = [max((chunk.last for chunk in r.own), default=None) for r in (before, after)]
    has_moved_on = ends[0] and ends[1] and ends[1] > ends[0]
    return min(chunk.first for chunk in after.own) if has_moved_on else None
