import os
import signal
import subprocess
import sys
import threading

import psutil
import pytest

from turbine_dag.cli.launcher import check_can_serve
from turbine_dag.errors import InputError
from turbine_dag.unattended import processes
from turbine_dag.unattended.processes import Child, ProcessDiedError, supervising


@pytest.fixture(autouse=True)
def impatient(monkeypatch):
    monkeypatch.setattr(processes, "_LOOK_SECONDS", 0.01)
    monkeypatch.setattr(processes, "_STOP_SECONDS", 0.1)


def start_stubborn_family(supervisor, folder):
    """A child and a grandchild that ignore polite signals. Returns both processes."""
    script = "trap '' INT TERM; sleep 60 & echo $$ $!; wait"
    log = folder / "with spaces.log"
    supervisor.start(Child("Stubborn", ["sh", "-c", script], log), log.read_text)
    return [psutil.Process(int(pid)) for pid in log.read_text().split()]


def test_sigterm_ends_quietly_and_leaves_nothing_behind(tmp_path):
    with supervising() as supervisor:
        family = start_stubborn_family(supervisor, tmp_path)
        threading.Timer(0.05, os.kill, (os.getpid(), signal.SIGTERM)).start()
        supervisor.watch()
    assert not any(map(processes._is_alive, family))


def test_a_death_is_an_error_even_with_exit_code_0_and_stops_the_rest(tmp_path):
    with pytest.raises(ProcessDiedError, match="Brief exited with code 0"), supervising() as boss:  # noqa: PT012
        family = start_stubborn_family(boss, tmp_path)
        boss.start(Child("Brief", ["true"]))
        boss.watch()
    assert not any(map(processes._is_alive, family))


def test_a_worker_is_started_again_until_it_keeps_dying(tmp_path):
    worker = Child("Worker", ["sh", "-c", "echo up; kill -9 $$"], tmp_path / "log", restarts=2)
    with pytest.raises(ProcessDiedError, match="signal 9"), supervising() as supervisor:
        supervisor.start(worker, is_ready=lambda: False)
    assert worker.log.read_text().split() == ["up"] * 3


@pytest.mark.slow
def test_children_stop_when_the_supervisor_is_killed_outright():
    script = """from turbine_dag.unattended.processes import *
with supervising() as supervisor:
    supervisor.start(Child("Sleeper", ["sh", "-c", "echo up; exec sleep 600"]))
    supervisor.watch()"""
    with subprocess.Popen([sys.executable, "-c", script], stdout=subprocess.PIPE) as supervisor:
        supervisor.stdout.readline()
        supervisor.kill()
        supervisor.communicate(timeout=30)  # Its output ends only when the child has gone too.


def test_on_windows_the_cluster_says_what_to_use_instead(monkeypatch):
    monkeypatch.setattr(sys, "platform", "win32")
    with pytest.raises(InputError, match=r"needs Linux.*turbine-dag ui"):
        check_can_serve(3000, is_cluster=True)
