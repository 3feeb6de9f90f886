"""Posts a message as plain JSON, for a program to read."""

import base64
import json
import urllib.request
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from http.client import HTTPException
from typing import Any
from urllib.error import HTTPError
from urllib.parse import unquote, urlsplit

from turbine_dag.unattended.delivery import TIMEOUT_SECONDS, defused, refusal, unreachable
from turbine_dag.unattended.messages import Message, shortened

_LONGEST_TEXT = 4000


@dataclass(repr=False)
class Webhook:
    url: str
    card: Callable[[str], Mapping[str, Any]] | None = None
    """More fields to send, made from the text."""
    service: str = "plain JSON"
    is_read_by_people: bool = False

    def send(self, farm_name: str, message: Message) -> None:
        # Mattermost and its like show `text` in a chat. The other fields stay exact.
        text = shortened(defused(f"{farm_name}: {message.text}"), _LONGEST_TEXT)
        body = {"id": message.id, "kind": message.kind, "text": text, "farm": farm_name}
        body |= {**message.details, **(self.card(text) if self.card else {})}
        try:
            request = self._request(json.dumps(body, default=_iso).encode(), message.id)
            urllib.request.build_opener(_NoRedirects).open(request, timeout=TIMEOUT_SECONDS).close()
        except HTTPError as answer:
            headers = {name.title(): value for name, value in answer.headers.items()}
            answer.close()
            raise refusal(answer.code, headers) from None
        except (OSError, HTTPException, ValueError) as error:
            raise unreachable(error) from None

    def _request(self, body: bytes, key: str) -> urllib.request.Request:
        headers = {
            "Content-Type": "application/json",
            "Idempotency-Key": key,
            "User-Agent": "turbine-dag",
        }
        address = urlsplit(self.url)
        login, _, host = address.netloc.rpartition("@")
        if login:
            headers["Authorization"] = f"Basic {base64.b64encode(unquote(login).encode()).decode()}"
        return urllib.request.Request(address._replace(netloc=host).geturl(), body, headers)


class _NoRedirects(urllib.request.HTTPRedirectHandler):
    """A redirect would call an address that the user did not configure."""

    def redirect_request(self, *_: Any, **__: Any) -> None:
        return None


def _iso(value: Any) -> str:
    return value.isoformat()
