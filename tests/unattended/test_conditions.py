import json
from datetime import UTC, datetime

import polars as pl
import pytest
from typer.testing import CliRunner

from turbine_dag.cli.app import app
from turbine_dag.errors import InputError
from turbine_dag.tables import WATCHLIST
from turbine_dag.unattended.freshness import silent_turbines
from turbine_dag.unattended.health import editing_health, run_failed
from turbine_dag.unattended.settings import AutomationSettings


@pytest.fixture
def heard(site, webhook):
    """Takes two turns, and gives the kinds of message that arrived."""
    site.configure(webhook_url=webhook.url)
    site.data_ends(T01=1, T02=1)

    def listen(**later):
        before = len(webhook.received)
        site.turn(**later)
        site.turn(hours=1)
        return [message["kind"] for message in webhook.received[before:]]

    assert listen() == []
    return listen


def up_to_date(site, *failures):
    with editing_health(site.folder) as health:
        health.note_up_to_date(failures, site.now)


def status(site, *flags):
    return CliRunner().invoke(app, ["status", str(site.folder), *flags], catch_exceptions=False)


def test_stale_data_and_a_silent_turbine_are_told_as_they_begin_and_end(site, heard, webhook):
    assert heard(days=2) == ["stale_data"]
    site.data_ends(T01=0, T02=60)
    assert heard() == ["stale_data_ended", "turbine_silent"]
    site.data_ends(T01=0, T02=0)
    assert heard() == ["turbine_silent_ended"]
    assert webhook.received[-1]["ends"] == webhook.received[-2]["id"]
    assert webhook.received[-1]["turbine"] == "T02"
    assert heard(days=2) == ["stale_data"]


def test_a_vanished_source_folder_is_told_but_an_empty_one_is_not(site, heard):
    (site.folder / "scada").rmdir()
    assert heard() == ["source_missing"]
    (site.folder / "scada").mkdir()
    assert heard() == ["source_missing_ended"]


@pytest.mark.parametrize("mistake", ["[broken", "silent_hours = -1", "[no_such_section]"])
def test_a_broken_farm_toml_is_told_and_ends_no_other_condition(site, heard, mistake):
    site.set_aside("a.csv")
    assert heard() == ["file_set_aside"]
    settings = site.folder / "farm.toml"
    good = settings.read_text()
    settings.write_text(good + mistake)
    assert heard() == ["farm_unreadable"]
    settings.write_text(good)
    assert heard() == ["farm_unreadable_ended"]


def test_run_tells_of_a_broken_farm_toml_too(site, heard, webhook):
    (site.folder / "farm.toml").write_text("[broken")
    for _ in range(2):
        assert isinstance(CliRunner().invoke(app, ["run", str(site.folder)]).exception, InputError)
    assert [message["kind"] for message in webhook.received] == ["farm_unreadable"]


def test_a_lasting_failure_is_told_once_whatever_its_wording(site, heard):
    up_to_date(site, run_failed("marts", "Out of memory at 12:00.", run_id="1"))
    assert heard() == ["run_failed"]
    up_to_date(site, run_failed("marts", "Out of memory at 13:00.", run_id="2"))
    assert heard() == []
    up_to_date(site)
    assert heard() == ["run_failed_ended"]


def test_a_channel_that_was_down_hears_what_it_missed_and_a_new_one_does_not(
    site, heard, webhook, chats
):
    webhook.answers += [404, 404]
    up_to_date(site, run_failed("marts", "Out of memory."))
    assert heard() == []
    up_to_date(site)
    site.configure(webhook_url=webhook.url, notify=[chats.addresses["Slack"]])
    assert heard() == ["run_failed", "run_failed_ended"]
    assert not chats.shown


def test_a_flood_is_one_message_for_people_and_many_for_programs(site, webhook, chats):
    site.configure(webhook_url=webhook.url, notify=[chats.addresses["Discord"]])
    site.set_aside(*(f"{number}.csv" for number in range(12)))
    site.turn()
    site.turn()
    (text,) = chats.shown["Discord"]
    assert (text.splitlines()[0], len(webhook.received)) == ("Hill: 12 messages at once.", 12)


def test_the_digest_goes_out_once_a_week_and_whole(site, chats):
    site.configure(notify=list(chats.addresses.values()), weekly_digest="friday")
    line = {"component": "gearbox", "reason": "Hot. " * 99}
    site.write(WATCHLIST, [line | {"rank": n, "turbine": f"T{n:02}"} for n in range(1, 14)])
    for hours in 0, 41, 2, 24, 24 * 5:  # From Wednesday noon. The third turn is on Friday at 7.
        site.turn(hours=hours)
    assert len(chats.shown) == 4
    for first, second in chats.shown.values():
        assert "week from 26 February 2021" in first
        assert "week from 5 March 2021" in second
        assert "10. T10 gearbox: Hot." in second
        assert second.endswith("And 3 more.")


def test_status_is_well_only_with_recent_data_and_a_recent_good_run(site, webhook):
    site.now = datetime.now(UTC)
    site.configure(webhook_url=webhook.url)
    site.data_ends(T01=5)
    assert (status(site).exit_code, "No whole run" in status(site).output) == (1, True)
    up_to_date(site)
    assert (status(site).exit_code, "5 hours ago" in status(site).output) == (0, True)

    site.data_ends(T01=72)
    up_to_date(site, run_failed("marts", "Out of memory."))
    files = {file: file.read_bytes() for file in site.folder.rglob("*") if file.is_file()}
    result = status(site, "--json")
    found = json.loads(result.output)
    assert (result.exit_code, found["ok"], round(found["data_age_hours"])) == (1, False, 72)
    assert [problem["kind"] for problem in found["problems"]] == ["run_failed", "stale_data"]
    assert {file: file.read_bytes() for file in site.folder.rglob("*") if file.is_file()} == files
    assert webhook.received == []


def test_status_answers_in_json_for_a_broken_farm_and_a_killed_service(site):
    with editing_health(site.folder) as health:
        health.is_served = True
    (site.folder / "farm.toml").write_text("[broken")
    problems = json.loads(status(site, "--json").output)["problems"]
    assert [problem["kind"] for problem in problems] == ["service_stopped", "farm_unreadable"]


def test_status_shows_a_message_that_cannot_be_delivered(site, heard, webhook):
    webhook.answers += [404, 404]
    site.alerts("Hot.")
    heard()
    assert "webhook_url is waiting" in status(site).output


def test_silence_is_judged_against_the_others_or_the_clock():
    days = [datetime(2020, 1, day, tzinfo=UTC) for day in (10, 9, 5)]
    turbines = pl.DataFrame({"turbine": ["A", "B", "C", "log only"], "last_time": [*days, None]})
    settings, now = AutomationSettings(), datetime(2020, 1, 12, tzinfo=UTC)
    assert silent_turbines(turbines, settings)["turbine"].to_list() == ["C"]
    assert silent_turbines(turbines, settings, now)["turbine"].to_list() == ["B", "C"]
