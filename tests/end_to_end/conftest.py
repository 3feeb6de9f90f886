import json
import socket
import subprocess
import sys
import time
import urllib.request
from contextlib import contextmanager, suppress

import psutil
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

    def __init__(self, port, process):
        self.process = process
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

    def status(self, run_id):
        return next(run["status"] for run in self.runs() if run["id"] == run_id)

    def launch(self, job, asset=None):
        selector = (
            'repositoryLocationName: "turbine_dag.assets.definitions", '
            f'repositoryName: "__repository__", jobName: "{job}"'
        )
        if asset:
            selector += f', assetSelection: [{{path: ["{asset}"]}}]'
        return self.ask(
            f"mutation {{launchRun(executionParams: {{selector: {{{selector}}}}}) "
            "{... on LaunchRunSuccess {run {id}}}}"
        )["launchRun"]["run"]["id"]

    def child(self, word):
        children = psutil.Process(self.process.pid).children()
        return next(child for child in children if word in " ".join(child.cmdline()))

    def exit_code_after(self, blow):
        """Kills whatever the command leaves behind, and then fails."""
        command = psutil.Process(self.process.pid)
        family = [command, *command.children(recursive=True)]
        blow()
        with suppress(subprocess.TimeoutExpired):
            self.process.wait(120)
        left = []
        for process in family:
            with suppress(psutil.NoSuchProcess):
                if process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                    left.append(process.cmdline())
                    process.kill()
        is_ours = self.process.args[1:4] != ["-m", "dagster", "dev"]
        assert not (is_ours and left)
        return self.process.returncode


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
        dagster = Dagster(port, process)
        try:
            wait_for(lambda: process.poll() is not None or dagster.assets(), 600)
            assert process.poll() is None
            yield dagster
        finally:
            if process.poll() is None:
                assert dagster.exit_code_after(process.terminate) == 0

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
