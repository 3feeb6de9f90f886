"""What every channel shares: how it fails, and how users' text is kept from acting in a chat."""

import re
from collections.abc import Mapping
from contextlib import suppress
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from typing import Protocol

from turbine_dag.unattended.messages import Message

TIMEOUT_SECONDS = 5

_ABOUT_THE_MESSAGE = (400, 413, 422)
_LONGEST_WAIT_SECONDS = 24 * 3600
_USUAL_WAIT_SECONDS = 5
_ACTS_IN_A_CHAT = re.compile(r"@(?=\w)|<(?=[^\s\d=])|\](?=\()")


class Channel(Protocol):
    service: str
    """Such as "Slack". Never the address, which holds a secret."""
    is_read_by_people: bool

    def send(self, farm_name: str, message: Message) -> None:
        """Raises `DeliveryError`."""


class DeliveryError(Exception):
    """A message was not taken. The text never holds the address."""

    def __init__(self, text: str, status: int | None = None, wait_seconds: float = 0) -> None:
        super().__init__(text)
        self.wait_seconds = wait_seconds
        """How long the service asked to be left alone."""
        self.is_about_the_message = status in _ABOUT_THE_MESSAGE
        self.may_pass = status is None or not 400 <= status < 500


def refusal(status: int, headers: Mapping[str, str]) -> DeliveryError:
    wait = _seconds_asked(headers.get("Retry-After", ""))
    if status == 429:
        wait = wait or _USUAL_WAIT_SECONDS
    if wait:
        why = f"asks for a pause of {wait:.0f} s"
    elif status in _ABOUT_THE_MESSAGE:
        why = "refuses the message"
    elif status < 400:
        why = "redirects, which is not followed. Give the new address"
    elif status < 500:
        why = "does not accept the address. Check it, or make a new one"
    else:
        why = "is out of order"
    return DeliveryError(f"it answered {status}: it {why}", status, wait)


def unreachable(error: BaseException) -> DeliveryError:
    """Only the system's own words for the cause, since libraries quote the address in theirs."""
    while cause := error.__cause__ or error.__context__:
        error = cause
    why = getattr(error, "strerror", None) or type(error).__name__
    return DeliveryError(f"it could not be reached ({why})")


def defused(text: str) -> str:
    """A zero-width space breaks each mention and disguised link, and the text looks the same."""
    return _ACTS_IN_A_CHAT.sub("\\g<0>\u200b", text)


def _seconds_asked(retry_after: str) -> float:
    """The header holds either seconds or a date."""
    seconds = 0.0
    with suppress(ValueError, TypeError):
        seconds = (parsedate_to_datetime(retry_after) - datetime.now(UTC)).total_seconds()
    with suppress(ValueError):
        seconds = float(retry_after)
    return min(seconds, _LONGEST_WAIT_SECONDS) if seconds > 0 else 0
