"""A farm's record of what is wrong: when each condition began, and when it ended."""

from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from datetime import datetime, timedelta
from pathlib import Path

from filelock import FileLock
from pydantic import BaseModel, Field

from turbine_dag.lake.marks import digest
from turbine_dag.unattended.stored import Stored, stored_file

_FILE = "health.json"
_REMEMBERED_AFTER_ENDING = timedelta(days=30)  # So that a channel that was down still hears.
_GOOD_RUN_PRECISION = timedelta(minutes=1)  # The daemon finds all well every few seconds.


class Condition(BaseModel):
    """Something that is wrong. While its kind and subject stay the same, it is the same one."""

    kind: str
    subject: str = ""
    text: str
    ending: str
    """What to say when it is over."""
    details: dict[str, str] = {}


class Episode(BaseModel):
    condition: Condition
    began: datetime
    ended: datetime | None = None

    @property
    def id(self) -> str:
        return f"{self.condition.kind}-{digest(self.condition.subject, self.began.isoformat())}"


class Health(Stored):
    last_good_run: datetime | None = None
    """When the farm was last brought up to date, or found so, with no step failing."""
    runs_seen_until: datetime | None = None
    """Dagster's runs that failed before this have been noted."""
    is_served: bool = False
    """Whether `ui` or `cluster` was started and has not been stopped."""
    episodes: list[Episode] = Field(default_factory=list)

    @property
    def open_episodes(self) -> list[Episode]:
        return [episode for episode in self.episodes if episode.ended is None]

    def note(
        self, found: Iterable[Condition], now: datetime, looked_for: Collection[str] = ()
    ) -> None:
        """Begin what is new. End what was not found, if its kind was looked for."""
        present = {(condition.kind, condition.subject): condition for condition in found}
        for episode in self.open_episodes:
            if condition := present.pop((episode.condition.kind, episode.condition.subject), None):
                episode.condition = condition
            elif episode.condition.kind in looked_for:
                episode.ended = now
        self.episodes = [
            *(e for e in self.episodes if now - (e.ended or now) < _REMEMBERED_AFTER_ENDING),
            *(Episode(condition=condition, began=now) for condition in present.values()),
        ]

    def note_up_to_date(self, failures: Collection[Condition], now: datetime) -> None:
        """Nothing is left to build, so every failure but `failures` is over."""
        self.note(failures, now, looked_for=("run_failed", "service_stopped"))
        last = self.last_good_run
        if not failures and not (last and abs(now - last) < _GOOD_RUN_PRECISION):
            self.last_good_run = now


def run_failed(step: str, reason: str, **details: str) -> Condition:
    """`step` is empty where no single step is to blame."""
    return Condition(
        kind="run_failed",
        subject=step,
        text=f"A run failed. {reason}",
        ending=f"{step} no longer fails." if step else "Runs no longer fail.",
        details=details,
    )


def service_stopped(reason: str) -> Condition:
    return Condition(
        kind="service_stopped",
        text=f"The service has stopped, so no new data is loaded. {reason}",
        ending="The farm is up to date again, after the service had stopped.",
    )


def read_health(farm_folder: Path) -> Health:
    return Health.load(stored_file(farm_folder, _FILE))


@contextmanager
def editing_health(farm_folder: Path) -> Iterator[Health]:
    path = stored_file(farm_folder, _FILE)
    with FileLock(path.with_suffix(".lock")):
        health = Health.load(path)
        yield health
        health.save(path)


def service_lock(farm_folder: Path) -> Path:
    """Held by `ui` or `cluster` for as long as it lives."""
    return stored_file(farm_folder, "service.lock")
