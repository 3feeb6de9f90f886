import json
import os
import signal
import socket
import subprocess
import sys
import time
import urllib.request
from contextlib import contextmanager, suppress

import pytest


@pytest.fixture(scope="session")
def wait_for():
    def wait(condition, seconds=240, pause=0.5):
        deadline = time.monotonic() + seconds
        while not (result := condition()):
            assert time.monotonic() < deadline, f"still waiting after {seconds} s"
            time.sleep(pause)
        return result

    return wait


class Dagster:
    """A running web server, asked through its GraphQL API."""

    def __init__(self, port):
        self.url = f"http://127.0.0.1:{port}"

    def ask(self, query):
        body = json.dumps({"query": query}).encode()
        request = urllib.request.Request(
            f"{self.url}/graphql", body, {"Content-Type": "application/json"}
        )
        with urllib.request.urlopen(request, timeout=60) as answer:
            return json.load(answer)["data"]

    def assets(self):
        with suppress(OSError):
            return [
                n["assetKey"]["path"][0]
                for n in self.ask("{assetNodes{assetKey{path}}}")["assetNodes"]
            ]

    def runs(self):
        """Oldest first."""
        found = self.ask("{runsOrError{... on Runs{results{id jobName status tags{key value}}}}}")
        runs = reversed(found["runsOrError"]["results"])
        return [run | {"tags": {tag["key"]: tag["value"] for tag in run["tags"]}} for run in runs]


@pytest.fixture(scope="session")
def serving(wait_for):
    """Starts a command that serves Dagster's UI on a free loopback port, and stops it after."""

    @contextmanager
    def serve(*arguments, program=(sys.executable, "-m", "turbine_dag"), **options):
        with socket.socket() as probe:
            probe.bind(("127.0.0.1", 0))
            port = probe.getsockname()[1]
        command = [*map(str, (*program, *arguments)), "--port", str(port)]
        process = subprocess.Popen(command, start_new_session=True, **options)
        try:
            dagster = Dagster(port)
            wait_for(lambda: process.poll() is not None or dagster.assets())
            assert process.poll() is None
            yield dagster
        finally:
            process.terminate()
            with suppress(subprocess.TimeoutExpired):
                process.wait(90)
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)

    return serve


@pytest.fixture(scope="session")
def small_farm(tmp_path_factory, make_farm, cli):
    """Two turbines and two months, run once, with the slow forecast left out.

    Copy it before changing anything."""
    settings = "[automation]\nsettle_seconds = 3\n[fault_forecast]\nmin_training_faults = 999\n"
    folder = make_farm(tmp_path_factory.mktemp("small"), settings, turbines=2, days=45, seed=2)
    code, output = cli("run", folder)
    assert code == 0, output
    return folder
