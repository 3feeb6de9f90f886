from datetime import UTC, datetime

import polars as pl
import pytest

from turbine_dag.unattended.freshness import silent_turbines
from turbine_dag.unattended.settings import AutomationSettings
from turbine_dag.unattended.webhook import Message, WebhookError, post_new


def post(webhook, folder, *ids):
    messages = [
        Message(name, "alert", "Hot", {"at": datetime(2020, 1, 1, tzinfo=UTC)}) for name in ids
    ]
    return post_new(messages, webhook.url, folder / "sent.txt", sleep=lambda _: None)


def test_each_message_is_posted_once_despite_errors(webhook, tmp_path):
    webhook.answers += [500, 503]
    assert [post(webhook, tmp_path, "a"), post(webhook, tmp_path, "a", "b")] == [1, 1]
    assert [body["id"] for body in webhook.received] == ["a", "b"]
    assert webhook.received[0] == {
        "id": "a",
        "kind": "alert",
        "text": "Hot",
        "at": "2020-01-01T00:00:00+00:00",
    }


@pytest.mark.parametrize("answer", [500, 302])
def test_a_message_that_was_not_taken_is_posted_next_time(webhook, tmp_path, answer):
    webhook.answers += [answer] * 3
    with pytest.raises(WebhookError, match=str(answer)):
        post(webhook, tmp_path, "a")
    assert post(webhook, tmp_path, "a") == 1


def test_silence_is_judged_against_the_others_or_the_clock():
    days = [datetime(2020, 1, day, tzinfo=UTC) for day in (10, 9, 5)]
    turbines = pl.DataFrame({"turbine": ["A", "B", "C", "log only"], "last_time": [*days, None]})
    settings = AutomationSettings()
    assert silent_turbines(turbines, settings)["turbine"].to_list() == ["C"]
    assert silent_turbines(turbines, settings, datetime(2020, 1, 12, tzinfo=UTC))[
        "turbine"
    ].to_list() == ["B", "C"]
