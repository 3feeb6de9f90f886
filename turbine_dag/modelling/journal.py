"""Keeps each finished fit of a long training, so that it can resume, and says how far it is."""

import logging
import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from hashlib import sha256
from pathlib import Path
from typing import TypeVar, cast

from turbine_dag.lake.atomic import write_atomically
from turbine_dag.modelling.networks import NETWORK_LIBRARIES
from turbine_dag.modelling.store import StoredModel
from turbine_dag.wording import count

Result = TypeVar("Result")

PROGRESS_FILE = "progress.txt"
_FIT = StoredModel("fits", "A fit's result, cost and seconds.", libraries=NETWORK_LIBRARIES)
_log = logging.getLogger("turbine_dag.progress")


@dataclass
class _Job:
    """Fits whose times are in proportion to their costs."""

    fits: int
    cost: float
    probed_pace: float
    fits_done: int = 0
    cost_done: float = 0
    seconds: float = 0

    @property
    def seconds_left(self) -> float:
        pace = self.seconds / self.cost_done if self.cost_done else self.probed_pace
        return pace * max(self.cost - self.cost_done, 0) if self.fits_done < self.fits else 0


@dataclass
class Journal:
    folder: Path | None = None
    """Its own for the data and settings. Without one, fits are only run."""
    title: str = ""
    _jobs: dict[str, _Job] = field(default_factory=dict)
    _has_begun: bool = False

    def expect(self, job: str, costs: Iterable[float], probe: Callable[[], float]) -> None:
        """Announce a job's fits. `probe` makes a small one, and gives its cost."""
        if self.folder is None or not (costs := list(costs)):
            return
        probe()  # The first pays for imports and compiling.
        started = time.perf_counter()
        cost = probe()
        self._jobs[job] = _Job(len(costs), sum(costs), (time.perf_counter() - started) / cost)

    def do(self, job: str, name: str, cost: float, fit: Callable[[], Result]) -> Result:
        """The result of `fit`, or what it gave in an earlier attempt."""
        if self.folder is None:
            return fit()
        key = sha256(f"{job}: {name}".encode()).hexdigest()[:16]
        if (kept := _FIT.load(self.folder, key)) is None:
            self._report(self.folder, f"{job}, {name}")
            started = time.perf_counter()
            kept = fit(), time.perf_counter() - started
            _FIT.save(kept, self.folder, key)
        own = self._jobs[job]
        own.fits_done += 1
        own.cost_done += cost
        own.seconds += kept[1]
        return cast(Result, kept[0])

    def _report(self, folder: Path, now: str) -> None:
        jobs = self._jobs.values()
        done, fits = sum(job.fits_done for job in jobs), sum(job.fits for job in jobs)
        left = _roughly(sum(job.seconds_left for job in jobs))
        summary = f"{self.title} has made {done} of {count(fits, 'fit')}, with {left} to go."
        lines = [
            f"{name}: {job.fits_done} of {job.fits} in {job.seconds:,.0f} s"
            + (f", {_roughly(job.seconds_left)} to go" if job.seconds_left else "")
            for name, job in self._jobs.items()
        ]
        write_atomically(folder / PROGRESS_FILE, "\n".join([summary, f"Now: {now}", *lines, ""]))
        if self._has_begun:
            _log.info("%s Now: %s", summary, now)
        else:
            _log.warning(
                "%s If stopped, it goes on from there. See %s", summary, folder / PROGRESS_FILE
            )
        self._has_begun = True


def _roughly(seconds: float) -> str:
    minutes = max(round(seconds / 60), 1)
    return "roughly " + (
        count(minutes, "minute") if minutes < 120 else f"{minutes / 60:,.0f} hours"
    )
