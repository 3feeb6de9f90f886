"""One turn of looking at a farm and telling its channels. `run` and the daemon both take it."""

import time
from collections.abc import Callable
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path

from turbine_dag.errors import InputError
from turbine_dag.unattended.addresses import address_book, last_address_book, remember
from turbine_dag.unattended.health import editing_health
from turbine_dag.unattended.messages import episode_messages, open_alerts, weekly_digest
from turbine_dag.unattended.observing import observe
from turbine_dag.unattended.outbox import Outbox, delivery_problems


def announce(
    folder: Path,
    seconds: float = 60,
    now: datetime | None = None,
    sleep: Callable[[float], None] = time.sleep,
) -> tuple[int, list[str]]:
    """Returns how many messages were sent, and why any are still waiting."""
    now = now or datetime.now(UTC)
    with editing_health(folder) as health:
        farm = observe(folder, health, now)
    book = address_book(farm) if farm else last_address_book(folder)
    remember(folder, book)
    if not any(book.addresses()):
        return 0, []
    messages = [message for episode in health.episodes for message in episode_messages(episode)]
    with suppress(InputError):  # The next run rebuilds a damaged table.
        messages += [*open_alerts(farm), *weekly_digest(farm, health, now)] if farm else []
    return Outbox(folder, book, now, seconds, sleep).send(messages), delivery_problems(folder, book)
