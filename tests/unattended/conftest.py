"""Mocks of the chat services that refuse what their documentation says they refuse.

No test here can reach a real host: whatever goes through `requests` is answered by the mock on
loopback, and no other name resolves.
"""

import json
import re
import socket
import threading
from collections import defaultdict
from datetime import UTC, datetime, timedelta
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qs, urlsplit

import polars as pl
import pytest
from apprise.url import URLBase
from requests.adapters import HTTPAdapter

from turbine_dag.early_warning.tables import ALERTS
from turbine_dag.ingest.tables import SOURCE_FILES, TURBINES
from turbine_dag.lake.store import Lake
from turbine_dag.unattended.announcing import announce

LOOPBACK = "127.0.0.1"
SECRET = "S3CRETtoken"
ADDRESSES = {
    "Slack": f"https://hooks.slack.com/services/T000/B000/{SECRET}",
    "Discord": f"https://discord.com/api/webhooks/1234/{SECRET}",
    "Google Chat": f"https://chat.googleapis.com/v1/spaces/AAA/messages?key=k-1&token={SECRET}%3D",
    "Teams": "https://default1.e1.environment.api.powerplatform.com:443/powerautomate/automations"
    "/direct/workflows/abc123/triggers/manual/paths/invoke"
    f"?api-version=1&sp=%2Ftriggers%2Fmanual%2Frun&sv=1.0&sig={SECRET}",
}


def slack(body, _headers):
    text = body.get("text") or "".join(part["text"] for part in body.get("attachments", []))
    return (200, text) if 0 < len(text) <= 40_000 else (400, None)


def discord(body, headers):
    if headers["User-Agent"].startswith("Python-urllib"):
        return 403, None
    text = body.get("content", "")
    return (204, text) if 0 < len(text.encode("utf-16-le")) <= 2 * 2000 else (400, None)


def google_chat(body, _headers):
    is_known = body.keys() <= {"text", "cardsV2", "thread"}
    return (200, body["text"]) if is_known and len(json.dumps(body)) <= 32_000 else (400, None)


def teams(body, _headers):
    """It accepts anything, and shows only an Adaptive Card of up to 28 kB."""
    for part in body.get("attachments", []) if len(json.dumps(body)) <= 28_000 else ():
        is_card = part["contentType"] == "application/vnd.microsoft.card.adaptive"
        if body["type"] == "message" and is_card and part["content"]["type"] == "AdaptiveCard":
            return 202, "".join(block.get("text", "") for block in part["content"]["body"])
    return 202, None


RULES = {"Slack": slack, "Discord": discord, "Google Chat": google_chat, "Teams": teams}


def place(url):
    parts = urlsplit(url)
    return parts.scheme, parts.hostname, parts.path, parse_qs(parts.query)


class Chats(BaseHTTPRequestHandler):
    def do_POST(self):
        body = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
        asked = place(self.headers["X-Asked-For"])
        name = next((name for name, url in ADDRESSES.items() if place(url) == asked), None)
        self.server.requests += 1
        code, text = RULES[name](body, self.headers) if name else (404, None)
        headers = {}
        if self.server.answers:
            (code, headers), text = self.server.answers.pop(0), None
        if text:
            self.server.shown[name].append(text)
        self.send_response(code)
        for header in headers.items():
            self.send_header(*header)
        self.end_headers()
        self.wfile.write(b"ok" if (name, code) == ("Slack", 200) else b"")

    def log_message(self, *_):
        pass


@pytest.fixture(autouse=True)
def chats(monkeypatch):
    """`shown` is what each service would show. It first gives the (code, headers) in `answers`."""
    server = ThreadingHTTPServer((LOOPBACK, 0), Chats)
    server.shown, server.answers, server.requests = defaultdict(list), [], 0
    server.addresses, server.secret = ADDRESSES, SECRET
    send, resolve = HTTPAdapter.send, socket.getaddrinfo

    def send_to_the_mock(adapter, request, **options):
        request.headers["X-Asked-For"] = request.url
        request.url = re.sub(
            r"^\w+://[^/]+", f"http://{LOOPBACK}:{server.server_port}", request.url
        )
        return send(adapter, request, **options | {"proxies": {}})

    def resolve_only_loopback(host, *arguments, **options):
        assert host == LOOPBACK
        return resolve(host, *arguments, **options)

    monkeypatch.setattr(HTTPAdapter, "send", send_to_the_mock)
    monkeypatch.setattr(socket, "getaddrinfo", resolve_only_loopback)
    monkeypatch.setattr(socket, "getfqdn", lambda *_: "localhost")
    monkeypatch.setenv("no_proxy", "*")
    monkeypatch.setattr(URLBase, "throttle", lambda *_, **__: None)
    threading.Thread(target=server.serve_forever, args=(0.002,), daemon=True).start()
    yield server
    server.shutdown()
    server.server_close()


class Site:
    """A farm whose tables the test writes, with a clock that the test moves."""

    def __init__(self, folder):
        self.folder, self.lake = folder, Lake(folder / "lake")
        self.now, self.pauses = datetime(2021, 3, 3, 12, tzinfo=UTC), []  # A Wednesday.
        (folder / "scada").mkdir()
        self.configure()

    def configure(self, **automation):
        lines = [f"{name} = {json.dumps(value)}" for name, value in automation.items()]
        source = '[[source]]\nkind = "scada"\npath = "scada/*.csv"'
        text = "\n".join(['[farm]\nname = "Hill"', source, "[automation]", *lines, ""])
        (self.folder / "farm.toml").write_text(text)

    def write(self, table, rows):
        self.lake.write(table, pl.from_dicts(rows, schema=table.dtypes))

    def data_ends(self, **hours_ago):
        ends = {name: self.now - timedelta(hours=hours) for name, hours in hours_ago.items()}
        self.write(TURBINES, [{"turbine": name, "last_time": end} for name, end in ends.items()])

    def set_aside(self, *paths):
        self.write(SOURCE_FILES, [{"path": path, "problem": f"{path} is empty."} for path in paths])

    def alerts(self, *reasons, cleared=()):
        common = {"turbine": "T01", "component": "gearbox", "raised_at": self.now}
        rows = [{"alert_id": reason, "reason": reason} for reason in reasons]
        rows += [{"alert_id": old, "reason": old, "cleared_at": self.now} for old in cleared]
        self.write(ALERTS, [common | row for row in rows])

    def turn(self, **later):
        """Returns why messages are waiting."""
        self.now += timedelta(**later or {"seconds": 30})
        return announce(self.folder, now=self.now, sleep=self.pauses.append)[1]


@pytest.fixture
def site(tmp_path):
    return Site(tmp_path)
