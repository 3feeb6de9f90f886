"""How a farm is doing, for a person or a monitor. Finding out changes and sends nothing."""

from datetime import datetime, timedelta
from pathlib import Path

from pydantic import BaseModel

from turbine_dag.unattended.addresses import address_book
from turbine_dag.unattended.health import read_health
from turbine_dag.unattended.observing import data_end, minute, observe
from turbine_dag.unattended.outbox import delivery_problems
from turbine_dag.unattended.settings import AutomationSettings


class Problem(BaseModel):
    kind: str
    text: str
    since: datetime | None = None
    """When a run or the daemon first saw it, if one has."""


class Status(BaseModel):
    ok: bool
    data_until: datetime | None
    data_age_hours: float | None
    last_good_run: datetime | None
    last_good_run_age_hours: float | None
    problems: list[Problem]


def farm_status(folder: Path, now: datetime) -> Status:
    health = read_health(folder)
    farm = observe(folder, health, now)
    problems = [
        Problem(
            kind=e.condition.kind, text=e.condition.text, since=e.began if e.began != now else None
        )
        for e in health.open_episodes
    ]
    last_data, last_run = data_end(farm) if farm else None, health.last_good_run
    if farm:
        patience = timedelta(hours=farm.settings(AutomationSettings).silent_hours)
        if last_run is None or now - last_run > patience:
            when = f"since {minute(last_run)}" if last_run else "yet"
            text = f"No whole run has ended well {when}. Start `turbine-dag run` or `ui`."
            problems.append(Problem(kind="no_good_run", text=text))
        if last_run and not last_data:
            text = "No data has been loaded. Check the sources in farm.toml."
            problems.append(Problem(kind="no_data", text=text))
        for text in delivery_problems(folder, address_book(farm)):
            problems.append(Problem(kind="message_waiting", text=text))
    return Status(
        ok=not problems,
        data_until=last_data,
        data_age_hours=_hours(last_data, now),
        last_good_run=last_run,
        last_good_run_age_hours=_hours(last_run, now),
        problems=problems,
    )


def _hours(time: datetime | None, now: datetime) -> float | None:
    return None if time is None else round((now - time) / timedelta(hours=1), 2)
