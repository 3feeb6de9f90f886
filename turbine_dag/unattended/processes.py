"""Keeps watch over child processes, and leaves none behind."""

import ctypes
import signal
import subprocess
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, field
from itertools import groupby
from pathlib import Path
from typing import Any, NoReturn

import psutil

from turbine_dag.errors import InputError

_START_SECONDS = 600
_STOP_SECONDS = 15
_LOOK_SECONDS = 1
_RESTART_WINDOW_SECONDS = 600
_PR_SET_PDEATHSIG = 1
_STOP_SIGNALS = [
    getattr(signal, n) for n in ("SIGINT", "SIGTERM", "SIGBREAK") if hasattr(signal, n)
]


class ProcessDiedError(InputError):
    """A process that should have stayed up did not."""


@dataclass
class Child:
    name: str
    command: Sequence[str | Path]
    log: Path | None = None
    """Without one, it prints where we do."""
    restarts: int = 0
    """How often within ten minutes it is started again, before its death ends everything."""
    options: dict[str, Any] = field(default_factory=dict)
    """For `subprocess.Popen`."""


class _Running:
    def __init__(self, child: Child) -> None:
        self.child = child
        self.deaths: list[float] = []
        self.start("wb")

    def start(self, log_mode: str) -> None:
        with ExitStack() as stack:
            output = stack.enter_context(self.child.log.open(log_mode)) if self.child.log else None
            self.process = subprocess.Popen(
                [str(word) for word in self.child.command],
                stdout=output,
                stderr=output,
                **_detached() | {"stdin": subprocess.DEVNULL} | self.child.options,
            )
        self.family = {psutil.Process(self.process.pid)}
        """It and all that it started, directly or not."""

    def has_died(self) -> bool:
        self._note_family()
        return self.process.poll() is not None

    def stop(self) -> None:
        """Ask it to stop, then ask what it started, and kill whatever is left."""
        self._note_family()
        if self.process.poll() is None:
            with suppress(OSError, subprocess.TimeoutExpired):
                self.process.send_signal(getattr(signal, "CTRL_BREAK_EVENT", signal.SIGINT))
                self.process.wait(_STOP_SECONDS)
        self._note_family()
        for end in psutil.Process.terminate, psutil.Process.kill:
            for process in self.family:
                with suppress(psutil.Error):
                    end(process)
            deadline = time.monotonic() + _STOP_SECONDS / 3
            while self.family and time.monotonic() < deadline:
                time.sleep(0.05)
                self._note_family()
        self.process.poll()

    def _note_family(self) -> None:
        """Once a process has died, the system no longer says which others it started."""
        self.family = set(filter(_is_alive, self.family))
        if self.process.poll() is None:
            with suppress(psutil.Error):
                self.family.update(psutil.Process(self.process.pid).children(recursive=True))


class Supervisor:
    def __init__(self) -> None:
        self._running: list[_Running] = []

    def start(self, child: Child, is_ready: Callable[[], bool] = lambda: True) -> None:
        self._running.append(_Running(child))
        deadline = time.monotonic() + _START_SECONDS
        while not is_ready():
            self._look()
            if time.monotonic() > deadline:
                raise ProcessDiedError(f"{child.name} did not start. {_where_to_look(child)}")
            time.sleep(0.1)

    def watch(self) -> NoReturn:
        """Until a child dies, which raises `ProcessDiedError`."""
        while True:
            self._look()
            time.sleep(_LOOK_SECONDS)

    def stop(self) -> None:
        """The last first, since it may need the others to the end. Workers stop side by side."""
        for are_workers, group in groupby(self._running[::-1], lambda r: r.child.restarts > 0):
            with ThreadPoolExecutor(len(self._running) if are_workers else 1) as threads:
                list(threads.map(_Running.stop, group))

    def _look(self) -> None:
        for running in filter(_Running.has_died, self._running):
            child, code, now = running.child, running.process.returncode, time.monotonic()
            how = f"was killed by signal {-code}" if code < 0 else f"exited with code {code}"
            running.deaths = [
                *(t for t in running.deaths if now - t < _RESTART_WINDOW_SECONDS),
                now,
            ]
            if len(running.deaths) > child.restarts:
                raise ProcessDiedError(f"{child.name} {how}. {_where_to_look(child)}")
            print(f"{child.name} {how}, and is started again.", file=sys.stderr, flush=True)
            running.stop()
            running.start("ab")


@contextmanager
def supervising() -> Iterator[Supervisor]:
    """Ctrl-C or SIGTERM ends the block quietly. However it ends, every child is stopped."""
    supervisor = Supervisor()
    signals = _STOP_SIGNALS.copy()
    if hasattr(signal, "SIGHUP") and signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:  # nohup
        signals.append(signal.SIGHUP)
    before = {number: signal.signal(number, signal.default_int_handler) for number in signals}
    try:
        with suppress(KeyboardInterrupt):
            yield supervisor
    finally:
        for number in signals:  # A second Ctrl-C must not leave the rest running.
            signal.signal(number, signal.SIG_IGN)
        supervisor.stop()
        for number, handler in before.items():
            signal.signal(number, handler)


def _detached() -> dict[str, Any]:
    """Options that keep Ctrl-C from a child. Linux also stops it if we are killed outright."""
    if sys.platform == "win32":
        return {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP}
    options: dict[str, Any] = {"start_new_session": True}
    if sys.platform == "linux":
        prctl = ctypes.CDLL(None).prctl
        options["preexec_fn"] = lambda: prctl(_PR_SET_PDEATHSIG, int(signal.SIGINT))
    return options


def _is_alive(process: psutil.Process) -> bool:
    with suppress(psutil.Error):
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    return False


def _where_to_look(child: Child) -> str:
    return f"{child.log} may say why." if child.log else "The service's output may say why."
