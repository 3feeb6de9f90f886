"""Requests to fetch from a farm's databases. A new request makes `source_files` out of date."""

import time
from pathlib import Path

from pydantic import BaseModel, TypeAdapter

from turbine_dag.farm.folder import Farm
from turbine_dag.ingest.parsed import ParsedFile, file_id, parsed_store
from turbine_dag.lake.atomic import write_atomically
from turbine_dag.lake.records import RecordReader
from turbine_dag.reading.settings import Source

Months = tuple[str, str]
"""The first and the last, as YYYY-MM."""


class Request(BaseModel):
    number: int = 0
    months: list[Months] = []
    """To fetch again, besides the new rows."""


_READER = RecordReader(TypeAdapter(Request))


def request_fetch(farm: Farm, months: Months | None = None) -> None:
    """Ask every database for its new rows, and for all of those in `months`."""
    for source in _databases(farm):
        _request(farm, source, [months] if months else [])


def request_due_fetches(farm: Farm) -> None:
    """Ask each database whose last fetch, good or bad, ended its `poll_minutes` ago."""
    for source in _databases(farm):
        record = _record(farm, source)
        if record and record.fetch and record.fetch.request == latest_request(farm, source).number:
            waited = time.time() - record.fetch.ended
            if not 0 <= waited < 60 * source.poll_minutes:  # The clock may have been set back.
                _request(farm, source, [])


def latest_request(farm: Farm, source: Source) -> Request:
    return _READER.read(_path(farm, source)) or Request()


def latest_requests(farm: Farm) -> list[int]:
    return [latest_request(farm, source).number for source in _databases(farm)]


def _request(farm: Farm, source: Source, months: list[Months]) -> None:
    last, record = latest_request(farm, source), _record(farm, source)
    is_met = record and record.fetch and record.fetch.request == last.number and not record.problem
    wanted = sorted({*months, *([] if is_met else last.months)})
    request = Request(number=max(time.time_ns(), last.number + 1), months=wanted)
    write_atomically(_path(farm, source), request.model_dump_json())


def _databases(farm: Farm) -> list[Source]:
    return [source for source in farm.sources if source.url]


def _record(farm: Farm, source: Source) -> ParsedFile | None:
    return parsed_store(farm).record(file_id(source.kind, source.label))


def _path(farm: Farm, source: Source) -> Path:
    return farm.cache / "fetches" / f"{file_id(source.kind, source.label)}.json"
