"""Opens a farm's Dagster instance: in a folder of any name, and never with telemetry."""

import glob
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import dagster as dg
import sqlalchemy as sql
import yaml
from dagster._core.instance import InstanceRef
from dagster._core.storage.event_log.sqlite import sqlite_event_log
from dagster._core.storage.runs.sqlite import sqlite_run_storage
from dagster._core.storage.schedules.sqlite import sqlite_schedule_storage

from turbine_dag.errors import InputError

_WHATEVER_THE_FILE_SAYS = {
    "telemetry": {"enabled": False},
    "instance_class": {"module": __name__, "class": "FarmInstance"},
}


class FarmInstance(dg.DagsterInstance):
    """Naming this class makes each of Dagster's processes load this module before any storage."""

    @classmethod
    def config_schema(cls) -> Mapping[str, Any]:
        return {}

    @staticmethod
    def config_defaults(base_dir: str) -> Mapping[str, Any]:
        return InstanceRef.config_defaults(base_dir)


def instance_ref() -> InstanceRef:
    """The instance in DAGSTER_HOME, in the form in which Dagster hands it to its processes."""
    path = Path(os.environ["DAGSTER_HOME"], "dagster.yaml")
    # Dagster takes the path for a pattern, then warns if the escaped one is not also a file.
    home = os.environ.pop("DAGSTER_HOME")
    try:
        return InstanceRef.from_dir(
            home, config_filename=glob.escape(str(path)), overrides=_WHATEVER_THE_FILE_SAYS
        )
    except (yaml.YAMLError, dg.DagsterError, dg._check.CheckError, UnicodeError) as error:
        why = " ".join(str(error).split())[:300]
        raise InputError(
            f"{path} cannot be used ({why}). Correct it, or delete it to get a new one."
        ) from None
    finally:
        os.environ["DAGSTER_HOME"] = home


def open_instance() -> dg.DagsterInstance:
    return dg.DagsterInstance.from_ref(instance_ref())


def prepare_for_services() -> str:
    """Create the databases, which services would race to do, and return their `--instance-ref`."""
    with open_instance() as instance:
        return dg.serialize_value(instance.get_ref())


def _sqlite_url(base_dir: str, db_name: str) -> str:
    """Dagster's own leaves the path unquoted, so that a%20b opens the databases of `a b`."""
    path = Path(base_dir, f"{db_name}.db").absolute()
    return sql.URL.create("sqlite", database=str(path)).render_as_string()


for _module in sqlite_event_log, sqlite_run_storage, sqlite_schedule_storage:
    _module.create_db_conn_string = _sqlite_url  # type: ignore[attr-defined]
