"""The one place where the command line meets Dagster, which it knows only by module path."""

import atexit
import gc
import json
import os
import re
import socket
import sys
import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path

from turbine_dag.cluster import instance
from turbine_dag.cluster.servers import LOOPBACK, free_port, start_servers
from turbine_dag.errors import InputError
from turbine_dag.farm.folder import FARM_VARIABLE, SERVED_VARIABLE, Farm
from turbine_dag.lake.atomic import write_atomically
from turbine_dag.lake.names import Partition
from turbine_dag.unattended.processes import Child, Supervisor, supervising

_DEFINITIONS = "turbine_dag.assets.definitions"
_INSTANCE = "turbine_dag.assets.adapter.instance"
_REFRESH = "turbine_dag.assets.automation.refresh"
_WEB = "turbine_dag.assets.adapter.web"
_WORKER = "turbine_dag.assets.worker"
_WORKER_RESTARTS = 2
_OBJECTS_BETWEEN_COLLECTIONS = 100_000  # At Python's 700, a fifth of the imports' time is wasted.
_COLLECTIONS_BETWEEN_DEEPER_ONES = 100
_INSTANCE_SETTINGS = """\
# This farm's Dagster instance. Your changes are kept, but telemetry stays off.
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
  schedule:
    purge_after_days: 30
"""


def refresh(
    farm: Farm, selection: Sequence[str], retrain: bool, rebuild: Callable[[Partition], bool] | None
) -> tuple[int, dict[str, str]]:
    """Bring the farm up to date. Returns the number of runs, and why each failed step failed."""
    use_embedded_instance(farm)
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS, _COLLECTIONS_BETWEEN_DEEPER_ONES)
    atexit.register(gc.freeze)  # Or Python searches every object for garbage as it ends.
    if not selection:
        # As it loads, skops looks for each of this module's functions in all modules before it.
        import_module("scipy.special")
    return import_module(_REFRESH).refresh(selection, retrain, rebuild)


def check_can_serve(port: int, is_cluster: bool) -> None:
    if is_cluster and sys.platform == "win32":
        raise InputError("`cluster` needs Linux. On Windows, use `turbine-dag ui` or WSL.")
    if is_cluster and not all(map(find_spec, ("dagster_celery", "dagster_postgres", "redis"))):
        raise InputError(
            'The cluster extra is not installed. In the checkout: pip install ".[cluster]"'
        )
    with socket.socket() as probe:
        if sys.platform != "win32":  # There it would let us share a port that is in use.
            probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        try:
            probe.bind((LOOPBACK, port))
        except OSError as error:
            raise InputError(
                f"Port {port}: {error.strerror}. Choose another with --port."
            ) from None


def serve(farm: Farm, port: int) -> None:
    """Run Dagster's web server and daemon until we are stopped, or one of them dies."""
    use_embedded_instance(farm)
    with _supervising_with_scratch() as (supervisor, scratch):
        print(f"Dagster's UI will be at {_graph_page(port)}. Stop it with Ctrl-C.", flush=True)
        _start_dagster(supervisor, farm.dagster_home, scratch, port, is_logged=False)
        supervisor.watch()


def serve_cluster(farm: Farm, port: int, workers: int) -> None:
    """Like `serve`, with Redis, Postgres and Celery workers."""
    home = farm.folder / "cluster"
    with _supervising_with_scratch() as (supervisor, scratch):
        os.environ.update(start_servers(supervisor, home))
        os.environ[instance.WORKERS_VARIABLE] = str(workers)
        write_atomically(home / "dagster.yaml", instance.INSTANCE_SETTINGS.format(workers=workers))
        _point_dagster_at(farm, home)
        print(f"Dagster's UI will be at {_graph_page(port)}, with logs in {home}.")
        print("Stop it with Ctrl-C.", flush=True)
        for number in range(1, workers + 1):
            celery = [sys.executable, "-m", "celery", "--app", _WORKER, "worker"]
            celery += ["--loglevel", "INFO", "--without-mingle", "--without-gossip"]
            celery += ["--hostname", f"worker{number}@%h"]
            log = home / f"worker{number}.log"
            supervisor.start(
                Child(f"Worker {number}", celery, log, _WORKER_RESTARTS, {"cwd": home})
            )
        _start_dagster(supervisor, home, scratch, port, is_logged=True)
        supervisor.watch()


def use_embedded_instance(farm: Farm) -> None:
    settings = farm.dagster_home / "dagster.yaml"
    text = settings.read_text("utf-8", "replace") if settings.exists() else ""
    # In ASCII, since Dagster reads the file in the system's encoding.
    runs = str(farm.dagster_home / "history" / "runs")
    here = '"' + re.sub(r'[^ -~]|["\\]', lambda found: f"\\U{ord(found[0]):08x}", runs) + '"'
    text = re.sub(r'"(.*)"(?= # Follows the farm)', lambda _: here, text or _INSTANCE_SETTINGS)
    write_atomically(settings, text)
    _point_dagster_at(farm, farm.dagster_home)


def _point_dagster_at(farm: Farm, home: Path) -> None:
    os.environ[FARM_VARIABLE] = str(farm.folder)
    os.environ["DAGSTER_HOME"] = str(home)
    os.environ["DAGSTER_DISABLE_TELEMETRY"] = "1"  # Nor is what was once collected uploaded.
    os.environ["PYTHONUTF8"] = "1"  # For the processes that we start, dbt among them.
    os.environ.setdefault("DAGSTER_EVENT_BATCH_SIZE", "500")


@contextmanager
def _supervising_with_scratch() -> Iterator[tuple[Supervisor, Path]]:
    with tempfile.TemporaryDirectory(prefix="turbine-dag-") as scratch, supervising() as supervisor:
        yield supervisor, Path(scratch)


def _start_dagster(
    supervisor: Supervisor, home: Path, scratch: Path, port: int, is_logged: bool
) -> None:
    """The processes of `dagster dev`, which would hide their deaths and exit with 0."""
    os.environ[SERVED_VARIABLE] = "1"
    shared = ["--instance-ref", import_module(_INSTANCE).prepare_for_services()]
    shared += ["--log-level", "warning"]

    def service(name: str, *command: str) -> Child:
        log = home / f"{name.replace(' ', '-')}.log" if is_logged else None
        words = [sys.executable, "-m", *command, *shared]
        return Child(f"Dagster's {name}", words, log, options={"cwd": home})

    place: dict[str, str | int] = {"socket": str(scratch / "code")}
    if sys.platform == "win32":
        place = {"host": LOOPBACK, "port": free_port()}
    code = ["dagster", "api", "grpc", "--module-name", _DEFINITIONS]
    code += [f"--{name}={value}" for name, value in place.items()]
    supervisor.start(service("code server", *code), lambda: _is_listening(place))

    workspace = scratch / "workspace.yaml"
    location = {"grpc_server": {**place, "location_name": _DEFINITIONS}}
    workspace.write_text(json.dumps({"load_from": [location]}), "utf-8")
    shared += ["--workspace", str(workspace)]
    supervisor.start(service("daemon", "dagster._daemon", "run"))
    # The UI has no login, so it stays on loopback.
    address = ["--host", LOOPBACK, "--port", str(port), "--dagster-log-level", "warning"]
    supervisor.start(service("web server", _WEB, *address))


def _is_listening(place: dict[str, str | int]) -> bool:
    if "socket" in place:
        return Path(str(place["socket"])).exists()
    with socket.socket() as probe:
        return probe.connect_ex((place["host"], place["port"])) == 0


def _graph_page(port: int) -> str:
    return f"http://{LOOPBACK}:{port}/asset-groups"
