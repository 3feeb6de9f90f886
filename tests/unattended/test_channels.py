import email
import email.policy
import re
from datetime import UTC, datetime, timedelta
from email.utils import format_datetime

import pytest
from aiosmtpd.controller import Controller
from aiosmtpd.smtp import AuthResult
from typer.testing import CliRunner

from turbine_dag.cli.app import app
from turbine_dag.cluster.servers import free_port
from turbine_dag.errors import InputError
from turbine_dag.farm.folder import Farm
from turbine_dag.lake.marks import digest
from turbine_dag.unattended.messages import Message
from turbine_dag.unattended.services import channels_at

SERVICES = ["Slack", "Discord", "Google Chat", "Teams"]
LIVE = re.compile(r"@(everyone|here|channel)|<(!|@|at>|users/|http)|\]\(")
PASSWORD = "p@ss/w:rd%41 #"


@pytest.fixture
def mail(monkeypatch):
    """A real SMTP server, which wants a password and knows nobody called `gone`."""

    class Mailboxes:
        async def handle_RCPT(self, _server, _session, envelope, address, _options):  # noqa: N802
            if address.startswith("gone@"):
                return "550 No such user"
            envelope.rcpt_tos.append(address)
            return "250 OK"

        async def handle_DATA(self, _server, _session, envelope):  # noqa: N802
            letter = email.message_from_bytes(envelope.content, policy=email.policy.default)
            server.received += [(recipient, letter) for recipient in envelope.rcpt_tos]
            return "250 OK"

    def log_in(_server, _session, _envelope, _mechanism, login):
        return AuthResult(success=login.password.decode() == PASSWORD, handled=False)

    options = {"authenticator": log_in, "auth_require_tls": False}
    server = Controller(Mailboxes(), hostname="127.0.0.1", port=free_port(), **options)
    server.received = []
    server.url = f"mailto://farm:${{SMTP_PASSWORD}}@127.0.0.1:{server.port}?from=farm@example.com"
    monkeypatch.setenv("SMTP_PASSWORD", PASSWORD)
    server.start()
    yield server
    server.stop()


def test_each_service_shows_each_open_alert_once(site, chats):
    site.configure(notify=list(chats.addresses.values()))
    site.alerts("Oil is 6 °C above expected.", cleared=["Years ago."])
    assert [site.turn(), site.turn()] == [[], []]
    assert chats.shown == {s: ["Hill: T01 gearbox. Oil is 6 °C above expected."] for s in SERVICES}


def test_long_text_is_cut_and_mentions_nobody(site, chats, webhook):
    site.configure(notify=list(chats.addresses.values()), webhook_url=webhook.url)
    mentions = "<!channel> !here> @everyone <@U1> <at>Ann</at> <users/all> [a](b) <https://a|b>"
    site.alerts(f"{mentions} {'😀' * 50_000}")
    assert site.turn() == []
    for (text,) in [*(chats.shown[service] for service in SERVICES), [webhook.received[0]["text"]]]:
        assert not LIVE.search(text)
        assert "@everyone" in text.replace("\u200b", "")
        assert text.endswith("😀…")
    assert "<" not in chats.shown["Slack"][0]


@pytest.mark.parametrize("service", ["Slack", "Discord", "Google Chat"])
def test_webhook_url_may_be_a_chats(site, chats, service):
    site.configure(webhook_url=chats.addresses[service])
    site.alerts("Hot.")
    site.turn()
    assert chats.shown == {service: ["Hill: T01 gearbox. Hot."]}


def test_a_workflow_in_webhook_url_gets_a_card_beside_the_json(chats, webhook):
    (channel,) = channels_at(chats.addresses["Teams"], keeps_json=True).values()
    channel.url = webhook.url
    channel.send("Hill", Message("a", "alert", "Hot.", {"turbine": "T01"}))
    (body,) = webhook.received
    assert body["turbine"] == "T01"
    assert [block["text"] for block in body["attachments"][0]["content"]["body"]] == ["Hill: Hot."]


def test_plain_json_keeps_its_fields_and_outlasts_errors(site, webhook):
    site.configure(webhook_url=webhook.url)
    site.alerts("Hot.")
    webhook.answers += [500, 503]
    assert [site.turn(), site.turn()] == [[], []]
    assert webhook.received == [
        {
            "id": f"alert-{digest('Hot.')}",
            "kind": "alert",
            "text": "Hill: T01 gearbox. Hot.",
            "farm": "Hill",
            "turbine": "T01",
            "component": "gearbox",
            "signal": None,
            "raised_at": "2021-03-03T12:00:00+00:00",
            "reason": "Hot.",
        }
    ]


@pytest.mark.parametrize("answer", [500, 302])
def test_a_message_that_was_not_taken_waits_behind_the_others(site, webhook, answer):
    site.configure(webhook_url=webhook.url)
    site.alerts("first", "second")
    webhook.answers += [answer] * 3
    assert str(answer) in site.turn()[0]
    assert site.turn() == []
    assert [body["reason"] for body in webhook.received] == ["second", "first"]


def test_a_refused_message_blocks_no_other_and_is_tried_an_hour_later(site, chats):
    site.configure(notify=[chats.addresses["Slack"]])
    site.alerts("first", "second")
    chats.answers.append((400, {}))
    assert "400" in site.turn()[0]
    assert "400" in site.turn()[0]
    assert chats.shown["Slack"] == ["Hill: T01 gearbox. second"]
    assert site.turn(hours=1) == []
    assert len(chats.shown["Slack"]) == 2


@pytest.mark.parametrize("service", SERVICES)
def test_a_short_retry_after_is_waited_out(site, chats, service):
    site.configure(notify=[chats.addresses[service]])
    site.alerts("Hot.")
    chats.answers.append((429, {"retry-after": "7"}))
    assert (site.turn(), site.pauses, len(chats.shown[service])) == ([], [7], 1)


@pytest.mark.parametrize("as_date", [False, True])
def test_a_long_retry_after_holds_across_turns(site, chats, as_date):
    site.configure(notify=[chats.addresses["Discord"]])
    site.alerts("first", "second")
    date = format_datetime(datetime.now(UTC) + timedelta(seconds=600), usegmt=True)
    chats.answers.append((429, {"Retry-After": date if as_date else "600"}))
    site.turn()
    site.turn(minutes=9)
    assert (chats.requests, site.pauses) == (1, [])
    assert (site.turn(minutes=2), len(chats.shown["Discord"])) == ([], 2)


def test_mail_reaches_each_recipient_once_though_one_is_refused(site, mail):
    site.configure(notify=[f"{mail.url}&to=gone@example.com,ann@example.com&cc=bo@example.com"])
    site.alerts("Oil <b>is</b> 6 °C hot.\r\nBcc: eve@example.com")
    site.turn()
    (problem,) = site.turn()
    assert re.search("gone@example.com.*550", problem)
    assert [recipient for recipient, _ in mail.received] == ["ann@example.com", "bo@example.com"]
    letter = mail.received[0][1]
    assert letter["Subject"] == "Hill: T01 gearbox. Oil <b>is</b> 6 °C hot."
    assert (letter.get_content_type(), letter["Bcc"]) == ("text/plain", None)
    assert "<b>is</b> 6 °C" in letter.get_content()


def test_a_new_channel_gets_what_is_open_and_the_old_webhook_nothing_twice(site, chats, webhook):
    site.alerts("Posted.", "New.", cleared=["Years ago."])
    site.set_aside("a.csv")
    posted = f"alert-{digest('Posted.')}\nfile_set_aside-{digest(('a.csv', 'a.csv is empty.'))}\n"
    (site.folder / "webhook-sent.txt").write_text(posted)
    site.configure(webhook_url=webhook.url, notify=[chats.addresses["Slack"]])
    site.turn()
    assert [body["text"] for body in webhook.received] == ["Hill: T01 gearbox. New."]
    assert len(chats.shown["Slack"]) == 3


def test_the_test_message_says_how_each_address_fared_and_shows_no_secret(
    site, chats, mail, monkeypatch
):
    monkeypatch.setenv("TEAMS", chats.addresses["Teams"])
    monkeypatch.setenv("SMTP_PASSWORD", chats.secret)
    good = ["${TEAMS}"]
    bad = {
        "${UNSET}": "UNSET is not set",
        chats.addresses["Slack"] + "x": "404",
        f"slak://{chats.secret}": "not an address",
        f"http://me:{chats.secret}@127.0.0.1:{free_port()}/{chats.secret}": "Connection refused",
        f"{mail.url}&to=ann@example.com": "535",
    }
    site.configure(notify=[*good, *bad])
    result = CliRunner().invoke(app, ["test-message", str(site.folder)], catch_exceptions=False)
    first, *others = result.output.splitlines()
    assert (result.exit_code, first) == (1, "notify 1 (Teams): sent.")
    assert [why for why, line in zip(bad.values(), others, strict=True) if why not in line] == []
    assert "This is a test" in chats.shown["Teams"][0]
    assert chats.secret not in result.output


@pytest.mark.parametrize(
    "setting",
    [
        {"webhook_url": "htps://chat/S3CRET"},
        {"webhook_url": "https://chat:S3CRET/"},
        {"webhook_url": ["https://chat/S3CRET"]},
        {"notify": ["chat/S3CRET"]},
        {"notify": [["https://chat/S3CRET"]]},
    ],
)
def test_a_malformed_address_is_named_without_its_secret(site, setting):
    site.configure(**setting)
    with pytest.raises(InputError, match=f"`{next(iter(setting))}`") as error:
        Farm.open(site.folder)
    assert "S3CRET" not in str(error.value)
