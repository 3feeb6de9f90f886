"""Starts dbt, and gathers how each model and test fared."""

import json
import os
import shutil
import subprocess
import sysconfig
import threading
from collections.abc import Sequence
from functools import cached_property
from importlib import metadata
from pathlib import Path
from typing import NamedTuple

import dagster as dg
from dagster_dbt import DbtCliResource
from packaging.version import Version

from turbine_dag.farm.versions import package_folder
from turbine_dag.marts.settings import MartSettings
from turbine_dag.threads import until_given_up

_WAREHOUSE_VARIABLE = "TURBINE_DAG_WAREHOUSE"
_STARTING = threading.Lock()  # The environment is shared.


class Result(NamedTuple):
    status: str
    message: str


class Outcome(NamedTuple):
    error: str | None
    """What dbt said, if it did not succeed."""
    results: dict[str, Result]
    """By node. Empty if it did not get as far as running any."""


class _OfflineDbt(DbtCliResource):
    """dagster-dbt runs `dbt --version`, which asks the internet for the latest release, and opens
    the warehouse for row counts that we do not use. It has no setting for either."""

    @cached_property
    def _cli_version(self) -> Version:
        return Version(metadata.version("dbt-core"))

    def _initialize_dbt_core_adapter(self, args: Sequence[str]) -> None:  # type: ignore[override]
        return None


def run_dbt(project: Path, target: Path, warehouse: Path, *arguments: str) -> Outcome:
    dbt = _OfflineDbt(
        project_dir=str(project),
        profiles_dir=str(package_folder("dbt_project")),
        dbt_executable=shutil.which("dbt", path=sysconfig.get_path("scripts")) or "dbt",
    )
    (target / "run_results.json").unlink(missing_ok=True)
    quiet = ["--no-use-colors", "--log-level-file", "none"]
    with _STARTING:
        os.environ[_WAREHOUSE_VARIABLE] = str(warehouse)
        os.environ["DO_NOT_TRACK"] = "1"  # Outranks every other setting of dbt's telemetry.
        process = dbt.cli([*arguments, *quiet], target_path=target).process
    events = _events(process)
    output = "\n".join(event["msg"] for event in events)
    if arguments[0] == "build":
        dg.get_dagster_logger().info(output)
    errors = [e["msg"] for e in events if e["level"] == "error" and e["name"] != "MainStackTrace"]
    error = "\n".join(errors) or output[-400:] or f"It ended with status {process.returncode}."
    has_failed = bool(process.returncode or errors)
    return Outcome(error if has_failed else None, _results(target / "run_results.json"))


def _events(process: subprocess.Popen[bytes]) -> list[dict[str, str]]:
    """dagster-dbt's own reader would print each of them, over whatever else is at work."""
    assert process.stdout
    with process:
        try:
            return [_event(line) for line in until_given_up(process.stdout)]
        except BaseException:
            process.kill()  # The warehouse then counts as not built.
            raise


def _event(line: bytes) -> dict[str, str]:
    try:
        return json.loads(line)["info"]
    except (ValueError, LookupError, TypeError):
        return {"name": "", "level": "info", "msg": line.decode(errors="replace").strip()}


def variables(settings: MartSettings) -> list[str]:
    """None at the defaults, so that dbt can reuse what it parsed."""
    return [] if settings == MartSettings() else ["--vars", settings.model_dump_json()]


def _results(path: Path) -> dict[str, Result]:
    results = json.loads(path.read_bytes())["results"] if path.exists() else []
    return {r["unique_id"]: Result(r["status"], r["message"] or "") for r in results}
