"""What is worth telling: open alerts, conditions as they begin and end, and a weekly digest."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from typing import Any, get_args
from zoneinfo import ZoneInfo

import polars as pl

from turbine_dag.early_warning.tables import ALERTS
from turbine_dag.farm.folder import Farm
from turbine_dag.farm.settings import FarmSettings
from turbine_dag.lake.marks import digest
from turbine_dag.signals import component_label
from turbine_dag.tables import ANALYSIS_STATUS, WATCHLIST
from turbine_dag.unattended.health import Episode, Health
from turbine_dag.unattended.observing import data_end, minute
from turbine_dag.unattended.settings import AutomationSettings, Weekday
from turbine_dag.wording import count, day

_DIGEST_HOUR = timedelta(hours=6)
_LINES = 10
_LINE_LENGTH = 170  # Ten such lines fit in one message of Discord, whose limit is the lowest.


@dataclass(frozen=True)
class Message:
    id: str
    """The same whenever the same thing is reported."""
    kind: str
    text: str
    details: Mapping[str, Any] = field(default_factory=dict)
    over_since: datetime | None = None
    """A channel that was added after this is not told."""
    follows: str | None = None
    """The message that a channel must have had first."""
    former_id: str | None = None
    """Its id in `webhook-sent.txt`, if that differs."""


def episode_messages(episode: Episode) -> Iterator[Message]:
    condition = episode.condition
    kind, details = condition.kind, {**condition.details, "since": episode.began}
    former_id = f"{kind}-{digest((condition.subject, condition.text))}"
    yield Message(episode.id, kind, condition.text, details, episode.ended, former_id=former_id)
    if episode.ended:
        details |= {"ends": episode.id, "until": episode.ended}
        yield Message(
            f"{episode.id}-ended", f"{kind}_ended", condition.ending, details, follows=episode.id
        )


def open_alerts(farm: Farm) -> Iterator[Message]:
    columns = "turbine", "component", "signal", "raised_at", "reason"
    alerts = farm.lake.read(ALERTS).filter(pl.col("cleared_at").is_null())
    for alert in alerts.iter_rows(named=True):
        text = f"{alert['turbine']} {component_label(alert['component'])}. {alert['reason']}"
        details = {column: alert[column] for column in columns}
        yield Message(f"alert-{digest(alert['alert_id'])}", "alert", text, details)


def weekly_digest(farm: Farm, health: Health, now: datetime) -> Iterator[Message]:
    """This week's, which is due from six in the morning of its day until the next is."""
    weekday = farm.settings(AutomationSettings).weekly_digest
    if weekday is None or not farm.lake.path(WATCHLIST).exists():
        return
    today = (now.astimezone(ZoneInfo(farm.settings(FarmSettings).timezone)) - _DIGEST_HOUR).date()
    due = today - timedelta(days=(today.weekday() - get_args(Weekday).index(weekday)) % 7)
    watchlist = farm.lake.read(WATCHLIST).select("rank", "turbine", "component", "reason")
    last = data_end(farm)
    lines = [
        f"The watchlist in the week from {day(due)}, "
        + (f"on data up to {minute(last)}." if last else "with no data loaded."),
        *_first_lines(
            [
                f"{n}. {name} {component_label(part)}: {why}"
                for n, name, part, why in watchlist.rows()
            ]
            or ["Nothing is on it."]
        ),
    ]
    if incomplete := farm.lake.read(ANALYSIS_STATUS).filter(pl.col("state") != "ok").height:
        lines.append(f"{count(incomplete, 'analysis', 'analyses')} could not run in full.")
    if problems := len(health.open_episodes):
        lines.append(f"`turbine-dag status` lists {count(problems, 'problem')}.")
    details = {"watchlist": watchlist.to_dicts()}
    yield Message(f"digest-{due}", "digest", "\n".join(lines), details)


def as_one(messages: Sequence[Message]) -> Message:
    """For a person, who does not want two hundred messages about two hundred files."""
    lines = [f"{len(messages):,} messages at once.", *_first_lines([m.text for m in messages])]
    return Message(messages[0].id, messages[0].kind, "\n".join(lines))


def shortened(text: str, length: int) -> str:
    """Counted in UTF-16, as the strictest services do."""
    units = text.encode("utf-16-le", "replace")
    if len(units) > 2 * length:
        return units[: 2 * (length - 1)].decode("utf-16-le", "ignore") + "…"
    return units.decode("utf-16-le")


def _first_lines(lines: Sequence[str]) -> list[str]:
    more = [f"And {len(lines) - _LINES:,} more."] if len(lines) > _LINES else []
    return [*(shortened(line, _LINE_LENGTH) for line in lines[:_LINES]), *more]
