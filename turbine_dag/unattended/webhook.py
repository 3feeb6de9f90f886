"""Posts messages to the user's webhook, once each."""

import json
import time
import urllib.request
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from http.client import HTTPException
from pathlib import Path
from typing import Any

from filelock import FileLock

from turbine_dag.lake.atomic import write_atomically

_PAUSES_SECONDS = (0, 1, 3)
_TIMEOUT_SECONDS = 5


class WebhookError(Exception):
    """The webhook did not take a message. It stays unsent, and is tried again next time."""


@dataclass(frozen=True)
class Message:
    id: str
    """The same whenever the same thing is reported."""
    kind: str
    text: str
    details: Mapping[str, Any]


def post_new(
    messages: Iterable[Message],
    url: str,
    sent_file: Path,
    sleep: Callable[[float], None] = time.sleep,
) -> int:
    """Post the messages that `sent_file` does not list, and say how many that was.

    A crash between posting and recording repeats one message; its id lets a receiver notice.
    """
    with FileLock(sent_file.with_name(f".{sent_file.name}.lock")):
        sent = sent_file.read_text().splitlines() if sent_file.exists() else []
        known = set(sent)
        unsent = {message.id: message for message in messages if message.id not in known}
        for message in unsent.values():
            _post(message, url, sleep)
            sent.append(message.id)
            write_atomically(sent_file, "".join(f"{line}\n" for line in sent))
    return len(unsent)


class _NoRedirects(urllib.request.HTTPRedirectHandler):
    """A redirect would call an address that the user did not configure."""

    def redirect_request(self, *_: Any, **__: Any) -> None:
        return None


def _post(message: Message, url: str, sleep: Callable[[float], None]) -> None:
    body = {"id": message.id, "kind": message.kind, "text": message.text, **message.details}
    headers = {"Content-Type": "application/json", "Idempotency-Key": message.id}
    request = urllib.request.Request(url, json.dumps(body, default=_iso).encode(), headers)
    for pause in _PAUSES_SECONDS:
        sleep(pause)
        try:
            urllib.request.build_opener(_NoRedirects).open(
                request, timeout=_TIMEOUT_SECONDS
            ).close()
        except (OSError, HTTPException) as error:
            problem = error
        else:
            return
    # The address stays out of the message: it often holds a secret.
    raise WebhookError(f"The webhook did not answer well ({problem}). It will be tried again.")


def _iso(value: Any) -> str:
    return value.isoformat()
