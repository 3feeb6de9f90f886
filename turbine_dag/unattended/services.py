"""Chat services and e-mail, through Apprise."""

import copy
import html
import logging
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any

import requests
from apprise import Apprise, AppriseAsset, NotifyBase, NotifyFormat
from apprise.plugins.discord import NotifyDiscord
from apprise.plugins.email import NotifyEmail
from apprise.plugins.google_chat import NotifyGoogleChat
from apprise.plugins.slack import NotifySlack
from apprise.plugins.workflows import NotifyWorkflows

from turbine_dag.unattended.delivery import Channel, DeliveryError, defused, refusal, unreachable
from turbine_dag.unattended.messages import Message, shortened
from turbine_dag.unattended.webhook import Webhook

_NAMES: dict[type[NotifyBase], str] = {
    NotifySlack: "Slack",
    NotifyWorkflows: "Teams",
    NotifyDiscord: "Discord",
    NotifyGoogleChat: "Google Chat",
}
_LONGEST_TEXT = 4000
_LONGEST_SUBJECT = 100
_SMTP_DETAIL = "Socket Exception: "
_ASSET = AppriseAsset(
    app_id="turbine-dag", image_url_mask="", image_url_logo="", http_redirects=False
)

_logged: ContextVar[list[str] | None] = ContextVar("logged", default=None)
"""What Apprise has logged of the message that this thread is sending, if it is sending one."""


def channels_at(address: str, keeps_json: bool = False) -> dict[str, Channel]:
    """The channel that an address names, under "", or one for each recipient of an e-mail.

    With `keeps_json`, a workflow that the user built on our JSON still gets it.
    """
    is_web = address.lower().startswith(("http://", "https://"))
    service = _instantiated(address, is_web)
    if service is None and not is_web:
        raise DeliveryError("it is not an address that Apprise knows. Check its spelling")
    if service is None or (
        keeps_json and isinstance(service, NotifySlack) and service.workflow_path
    ):
        return {"": Webhook(address)}
    if keeps_json and isinstance(service, NotifyWorkflows):
        service.include_image = False
        return {"": Webhook(address, service.gen_payload, "Teams")}
    if isinstance(service, NotifyEmail):
        return _by_recipient(service)
    return {"": _Chat(service, _NAMES.get(type(service), str(service.service_name)))}


def _instantiated(address: str, is_web: bool) -> NotifyBase | None:
    """Apprise would claim other web addresses too, which have always got plain JSON."""
    if not is_web:
        return Apprise.instantiate(address, asset=_ASSET)
    parsed = next(filter(None, (kind.parse_native_url(address) for kind in _NAMES)), None)
    if parsed is None:
        return None
    if service := Apprise.instantiate(parsed, asset=_ASSET):
        return service
    raise DeliveryError("a part of the address is missing. Copy it again, whole")


def _by_recipient(email: NotifyEmail) -> dict[str, Channel]:
    """Apprise reports one result for all, so one refusal would repeat the mail to the rest."""
    if email.invalid_targets:
        raise DeliveryError("one of its recipients is not an e-mail address. Correct `to`")
    channels: dict[str, Channel] = {}
    for name, recipient in [*email.targets, *((False, other) for other in email.cc | email.bcc)]:
        own = copy.copy(email)
        own.targets, own.cc, own.bcc = [(name, recipient)], set(), set()
        channels[recipient] = _Email(own, f"e-mail to {recipient}")
    return channels


@dataclass(repr=False)
class _Chat:
    plugin: NotifyBase
    service: str
    is_read_by_people: bool = True

    def send(self, farm_name: str, message: Message) -> None:
        text = defused(f"{farm_name}: {message.text}")
        longest = min(self.plugin.body_maxlen, _LONGEST_TEXT)
        if isinstance(self.plugin, NotifySlack):
            text = html.escape(text, quote=False)
        elif isinstance(self.plugin, NotifyWorkflows):  # A card holds 28 kB, and is Markdown.
            text, longest = text.replace("\n", "\n\n"), _LONGEST_TEXT
        if _send(self.plugin, "", shortened(text, longest)) is not None:
            raise DeliveryError("it did not take the message")


@dataclass(repr=False)
class _Email:
    plugin: NotifyEmail
    service: str
    is_read_by_people: bool = True

    def send(self, farm_name: str, message: Message) -> None:
        first_line = message.text.partition("\n")[0]
        subject = shortened(" ".join(f"{farm_name}: {first_line}".split()), _LONGEST_SUBJECT)
        logged = _send(self.plugin, subject, shortened(message.text, self.plugin.body_maxlen))
        if logged is not None:
            why = [line.removeprefix(_SMTP_DETAIL) for line in logged if _SMTP_DETAIL in line]
            raise DeliveryError(
                f"the mail server did not take it ({', '.join(why) or 'no reason'})"
            )


def _send(plugin: NotifyBase, title: str, body: str) -> list[str] | None:
    """Send text as it is. If that fails, returns what Apprise logged."""
    logged: list[str] = []
    token = _logged.set(logged)
    try:
        is_sent = plugin.notify(
            body=body, title=title, body_format=NotifyFormat.TEXT, body_passthrough=True
        )
    finally:
        _logged.reset(token)
    return None if is_sent else logged


class _Listener(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        if (logged := _logged.get()) is not None:
            logged.append(record.getMessage())


def _send_or_raise(
    session: requests.Session, request: requests.PreparedRequest, **options: Any
) -> requests.Response:
    """Apprise says only whether a message was taken, and we need the status and Retry-After."""
    if _logged.get() is None:
        return _send_request(session, request, **options)
    try:
        answer = _send_request(session, request, **options)
    except OSError as error:
        raise unreachable(error) from None
    if answer.status_code >= 300:
        raise refusal(answer.status_code, answer.headers)
    return answer


_send_request = requests.Session.send
requests.Session.send = _send_or_raise

# Apprise logs addresses with their secrets, so its lines go to nobody else.
_apprise_log = logging.getLogger("apprise")
_apprise_log.addHandler(_Listener())
_apprise_log.setLevel(logging.DEBUG)
_apprise_log.propagate = False
