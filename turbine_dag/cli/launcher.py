"""The one place where the command line meets Dagster, which it knows only by module path."""

import os
import socket
import sys
from collections.abc import Sequence
from importlib import import_module
from typing import NoReturn

from turbine_dag.errors import InputError
from turbine_dag.farm.folder import FARM_VARIABLE, Farm
from turbine_dag.lake.atomic import write_atomically

LOOPBACK = "127.0.0.1"

_DEFINITIONS = "turbine_dag.assets.definitions"
_REFRESH = "turbine_dag.assets.refresh"
_INSTANCE_SETTINGS = """\
# This farm's Dagster instance. Written once; your changes are kept.
telemetry:
  enabled: false
compute_logs: # Steps log through Dagster; capturing the terminal would only slow each run.
  module: dagster._core.storage.noop_compute_log_manager
  class: NoOpComputeLogManager
concurrency:
  runs:
    max_concurrent_runs: 1
"""


def refresh(farm: Farm, selection: Sequence[str], retrain: bool) -> int:
    """Bring the farm up to date through Dagster, and say how many runs that took."""
    _point_dagster_at(farm)
    return import_module(_REFRESH).refresh(selection, retrain)


def serve(farm: Farm, port: int) -> NoReturn:
    """Become Dagster's web server and daemon. The UI has no login, so it stays on loopback."""
    with socket.socket() as probe:
        probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        try:
            probe.bind((LOOPBACK, port))
        except OSError as error:
            raise InputError(
                f"Port {port}: {error.strerror}. Choose another with --port."
            ) from None
    _point_dagster_at(farm)
    os.chdir(farm.dagster_home)
    print(f"Dagster's UI will be at http://{LOOPBACK}:{port}. Stop it with Ctrl-C.", flush=True)
    command = ["dagster", "dev", "-m", _DEFINITIONS, "--host", LOOPBACK, "--port", str(port)]
    os.execv(sys.executable, [sys.executable, "-m", *command])


def _point_dagster_at(farm: Farm) -> None:
    settings = farm.dagster_home / "dagster.yaml"
    if not settings.exists():
        write_atomically(settings, _INSTANCE_SETTINGS)
    os.environ[FARM_VARIABLE] = str(farm.folder)
    os.environ["DAGSTER_HOME"] = str(farm.dagster_home)
    os.environ.setdefault("DAGSTER_EVENT_BATCH_SIZE", "500")
