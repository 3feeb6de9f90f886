"""The one place where the command line meets Dagster, which it knows only by module path."""

import gc
import json
import os
import re
import signal
import socket
import sys
from collections.abc import Callable, Sequence
from contextlib import ExitStack, suppress
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import NoReturn

from turbine_dag.cluster import instance
from turbine_dag.cluster.servers import LOOPBACK, local_servers, running
from turbine_dag.errors import InputError
from turbine_dag.farm.folder import FARM_VARIABLE, Farm
from turbine_dag.lake.atomic import write_atomically
from turbine_dag.lake.names import Partition

_DEFINITIONS = "turbine_dag.assets.definitions"
_REFRESH = "turbine_dag.assets.refresh"
_OBJECTS_BETWEEN_COLLECTIONS = 100_000  # At Python's 700, a fifth of the imports' time is wasted.
_INSTANCE_SETTINGS = """\
# This farm's Dagster instance. Your changes are kept.
nux: # The invitation to join Dagster's community, which covers the page.
  enabled: false
telemetry:
  enabled: false
compute_logs: # Steps log through Dagster; capturing the terminal would only slow each run.
  module: dagster._core.storage.noop_compute_log_manager
  class: NoOpComputeLogManager
event_log_storage:
  module: turbine_dag.assets.event_log
  class: QuickEventLog
  config:
    base_dir: "" # Follows the farm when it moves.
concurrency:
  runs:
    max_concurrent_runs: 1
retention:
  sensor:
    purge_after_days: 7
"""


def refresh(
    farm: Farm, selection: Sequence[str], retrain: bool, rebuild: Callable[[Partition], bool] | None
) -> tuple[int, list[str]]:
    """Bring the farm up to date. Returns the number of runs, and why any analyses failed."""
    _use_embedded_instance(farm)
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    return import_module(_REFRESH).refresh(selection, retrain, rebuild)


def serve(farm: Farm, port: int) -> NoReturn:
    """Become Dagster's web server and daemon."""
    command = _dagster_dev(port)
    _use_embedded_instance(farm)
    os.chdir(farm.dagster_home)
    print(f"Dagster's UI will be at {_graph_page(port)}. Stop it with Ctrl-C.", flush=True)
    os.execv(sys.executable, [*command, "--log-level", "warning"])


def serve_cluster(farm: Farm, port: int, workers: int) -> None:
    """Run Redis, Postgres, Celery workers, and Dagster's web server and daemon, until stopped."""
    if not all(map(find_spec, ("dagster_celery", "dagster_postgres", "redis"))):
        raise InputError(
            'The cluster extra is not installed. In the checkout: pip install ".[cluster]"'
        )
    command, home = _dagster_dev(port), farm.folder / "cluster"
    for stop in signal.SIGINT, signal.SIGTERM:
        signal.signal(stop, signal.default_int_handler)
    with suppress(KeyboardInterrupt), ExitStack() as stack:
        os.environ.update(stack.enter_context(local_servers(home)))
        os.environ[instance.WORKERS_VARIABLE] = str(workers)
        write_atomically(home / "dagster.yaml", instance.INSTANCE_SETTINGS.format(workers=workers))
        _point_dagster_at(farm, home)
        for number in range(1, workers + 1):
            # One run at a time in each worker's own process: Polars already uses every core.
            celery = [sys.executable, "-m", "celery", "--app", "dagster_celery.app", "worker"]
            celery += ["--pool", "solo", "--prefetch-multiplier", "1", "--loglevel", "INFO"]
            celery += ["--without-mingle", "--without-gossip", "--hostname", f"worker{number}@%h"]
            stack.enter_context(running(celery, home / f"worker{number}.log", cwd=home))
        dagster = stack.enter_context(running(command, home / "dagster.log", cwd=home))
        print(f"Dagster's UI will be at {_graph_page(port)}, with logs in {home}.")
        print("Stop it with Ctrl-C.", flush=True)
        if dagster.wait():
            raise InputError(f"Dagster stopped. {home / 'dagster.log'} says why.")


def _graph_page(port: int) -> str:
    return f"http://{LOOPBACK}:{port}/asset-groups"


def _dagster_dev(port: int) -> list[str]:
    """The UI has no login, so it stays on loopback."""
    with socket.socket() as probe:
        probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        try:
            probe.bind((LOOPBACK, port))
        except OSError as error:
            raise InputError(
                f"Port {port}: {error.strerror}. Choose another with --port."
            ) from None
    address = ["--host", LOOPBACK, "--port", str(port)]
    # Dagster would point to `dg dev`, which needs a project folder that a wheel does not have.
    python = [sys.executable, "-W", "ignore:Function `dev_command` is superseded"]
    return [*python, "-m", "dagster", "dev", "--module-name", _DEFINITIONS, *address]


def _use_embedded_instance(farm: Farm) -> None:
    settings = farm.dagster_home / "dagster.yaml"
    text = settings.read_text("utf-8") if settings.exists() else _INSTANCE_SETTINGS
    here = json.dumps(str(farm.dagster_home / "history" / "runs"), ensure_ascii=False)
    write_atomically(settings, re.sub(r'"(.*)"(?= # Follows the farm)', lambda _: here, text))
    _point_dagster_at(farm, farm.dagster_home)


def _point_dagster_at(farm: Farm, home: Path) -> None:
    os.environ[FARM_VARIABLE] = str(farm.folder)
    os.environ["DAGSTER_HOME"] = str(home)
    os.environ.setdefault("DAGSTER_EVENT_BATCH_SIZE", "500")
