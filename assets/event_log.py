"""Dagster's SQLite event log, in the same files, but quicker to write.

The stock class builds a database engine, compiles its SQL and syncs to disk for every event, and
a run logs two events for each partition. Farms name this class in their dagster.yaml.
"""

import os
from collections.abc import Sequence
from contextlib import AbstractContextManager, nullcontext, suppress
from contextvars import ContextVar
from functools import lru_cache
from pathlib import Path
from typing import Any, Self

import dagster as dg
import sqlalchemy as sql
from dagster._core.storage.event_log import SqliteEventLogStorage

_INDEX = "index"
_BUSY_SECONDS = 30
_batch: ContextVar[dict[str, sql.Connection]] = ContextVar("batch")


class QuickEventLog(SqliteEventLogStorage):
    @classmethod
    def from_config_value(cls, inst_data: Any, config_value: Any) -> Self:
        return cls(inst_data=inst_data, **config_value)

    def index_connection(self) -> AbstractContextManager[sql.Connection]:
        return self.run_connection(_INDEX)

    def run_connection(self, run_id: str | None = None) -> AbstractContextManager[sql.Connection]:
        if connection := _batch.get({}).get(str(run_id)):
            return nullcontext(connection)
        return self._engine(str(run_id)).begin()

    def has_table(self, table_name: str) -> bool:
        with self.index_connection() as index:
            return index.dialect.has_table(index, table_name)

    def store_event(self, event: dg.EventLogEntry) -> None:
        super().store_event(event)
        if not _batch.get(None):
            self._announce(event.run_id)

    def store_event_batch(self, events: Sequence[dg.EventLogEntry]) -> None:
        """One transaction for the batch, not two for each event."""
        run_id = events[0].run_id
        with self.index_connection() as index, self.run_connection(run_id) as run:
            token = _batch.set({_INDEX: index, run_id: run})
            try:
                super().store_event_batch(events)
            finally:
                _batch.reset(token)
        self._announce(run_id)

    def delete_events(self, run_id: str) -> None:
        """The stock class empties a run's file, and leaves it at its full size."""
        with self.index_connection() as index:
            self.delete_events_for_run(index, run_id)
        self._engine.cache_clear()
        self._initialized_dbs.discard(run_id)
        for suffix in "", "-wal", "-shm":
            with suppress(OSError):  # On Windows, not while the UI shows the run.
                Path(self.path_for_shard(run_id) + suffix).unlink()

    def _announce(self, run_id: str) -> None:
        """The UI follows a run by watching its main file, which an open connection leaves alone."""
        os.utime(self.path_for_shard(run_id))

    @lru_cache(maxsize=8)  # noqa: B019 (a process has one of these, for life)
    def _engine(self, shard: str) -> sql.Engine:
        with super().run_connection(shard):  # Creates the tables.
            pass
        engine = sql.create_engine(
            self.conn_string_for_shard(shard), connect_args={"timeout": _BUSY_SECONDS}
        )
        sql.event.listen(engine, "connect", lambda dbapi, _: dbapi.execute("pragma synchronous=1"))
        return engine
