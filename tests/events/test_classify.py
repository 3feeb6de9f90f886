from datetime import UTC, datetime, timedelta

import polars as pl
import pytest

from turbine_dag.errors import InputError
from turbine_dag.events.classify import classify_events, unclassified_alarms
from turbine_dag.events.taxonomy import load_taxonomy
from turbine_dag.simulator.alarms import Alarm


def classify(rules=None, **columns):
    start = pl.lit(datetime(2020, 1, 1, tzinfo=UTC))
    return classify_events(
        pl.DataFrame(columns).with_columns(turbine=pl.lit("T1"), start_time=start), rules
    )


def test_readings_in_a_message_do_not_make_a_new_alarm_but_designations_do():
    messages = [
        "Hot generator 145°C   0kW",
        "Hot generator  98°C -3.5kW",
        "Q7 breaker open",
        "Q8 breaker open",
    ]
    assert set(classify(message=messages)["code"]) == {
        "Hot generator #°C #kW",
        "Q7 breaker open",
        "Q8 breaker open",
    }


def test_the_general_wording_rules_understand_the_simulators_alarms():
    events = classify(
        code=[str(a.code) for a in Alarm],
        message=[a.message for a in Alarm],
        status=[a.status for a in Alarm],
    )
    stops = events.filter("is_stop").select("code", "category", "component").rows()
    assert stops == sorted(
        (str(a.code), a.category, a.component) for a in Alarm if a.status == "Stop"
    )


def test_a_logs_own_category_beats_the_wording_and_a_warning_is_no_fault():
    events = classify(
        code=["1", "2"], message=["Manual stop - remote", "Overload generator fan 1"],
        status=["Stop", "Warning"], vendor_category=["Forced outage"] * 2,
    )  # fmt: skip
    assert events.select("category", "is_stop", "is_warning").rows() == [
        ("fault", True, False),
        ("information", False, True),
    ]


def test_vestas_codes_apply_only_to_vestas_logs():
    events = classify(code=["151", "151"], layout=["vestas_alarms", "other"], message=["a", "b"])
    assert events.select("category", "component").rows() == [
        ("fault", "generator_bearing"),
        ("unclassified", "other"),
    ]


def test_unclassified_alarms_are_listed_until_the_user_adds_a_rule(tmp_path):
    messages = ["Zorp 1", "Zorp 22", "Blip"]
    assert unclassified_alarms(classify(message=messages)).select("code", "events").rows() == [
        ("Zorp #", 2),
        ("Blip", 1),
    ]
    (tmp_path / "mine.toml").write_text(
        '[[rule]]\nmessage = "^zorp"\ncategory = "fault"\ncomponent = "yaw"'
    )
    events = classify(load_taxonomy(tmp_path), message=messages)
    assert events.filter("is_stop", category="fault", component="yaw").height == 2


@pytest.mark.parametrize(
    ("rule", "remedy"),
    [
        ('message = "("\ncategory = "fault"', "no regular expression"),
        ('category = "falt"', "Did you mean `fault`"),
        ("codes = [1]", "give the rule"),
    ],
)
def test_a_bad_rule_is_named_with_its_remedy(tmp_path, rule, remedy):
    (tmp_path / "mine.toml").write_text(f"[[rule]]\n{rule}")
    with pytest.raises(InputError, match=rf"mine.toml, \[\[rule\]\] number 1.*{remedy}"):
        load_taxonomy(tmp_path)


@pytest.mark.parametrize(
    ("category", "is_stop", "names"),
    [
        ("fault", True, ["Forced outage", "IANOFO", "FORCED_OUTAGE"]),
        ("maintenance", True, ["Scheduled Maintenance", "IANOSM", "IANOPCA"]),
        ("standby", True, ["Technical Standby", "IAONGTS", "IAOOSTS"]),
        ("suspended", True, ["Suspended", "IANOS"]),
        ("environment", True, ["IAONGEN", "IAOOSEN", "IAFM"]),
        ("grid", True, ["IAONGEL", "IAOOSEL"]),
        ("requested", True, ["IAONGRS", "IAOOSRS"]),
        ("information", False, ["Ready standby", "IAOSRS", "IAOGFP", "IAOGPP", "Full Performance"]),
        ("no_information", False, ["Information unavailable", "IU"]),
    ],
)
def test_iec_categories_by_name_or_short_code_beat_any_wording(category, is_stop, names):
    lines = [(name, status) for name in names for status in ("Stop", None)]
    events = classify(
        vendor_category=[name for name, _ in lines],
        status=[status for _, status in lines],
        message="Gearbox fault",
    )
    assert set(events.select("category", "is_stop").rows()) == {(category, is_stop)}


def test_wording_decides_where_the_log_gives_no_category_and_calm_is_never_a_stop():
    events = classify(
        code=["1", "2", "3"],
        message=["Gearbox bearing damage", "Wind speed too low", None],
        status="Stop",
        layout="greenbyte_status",
    )
    assert events.select("category", "is_stop").rows() == [
        ("fault", True),
        ("information", False),
        ("unclassified", True),
    ]


def test_a_users_category_brings_its_own_effect(tmp_path):
    (tmp_path / "mine.toml").write_text(
        '[[rule]]\ncodes = [1]\ncategory = "information"\n'
        '[[rule]]\ncodes = [2]\ncategory = "environment"'
    )
    events = classify(load_taxonomy(tmp_path), code=["1", "2"], message=["Stopped", "Low wind"])
    assert events["is_stop"].to_list() == [False, True]


def stopped_hours(*states, warnings=()):
    """Each stop of a log with one state an hour, and with warnings at half past."""
    hours = [*range(len(states)), *(hour + 0.5 for hour in range(len(warnings)))]
    lines = pl.DataFrame(
        {
            "turbine": "T1",
            "start_time": [datetime(2020, 1, 1, tzinfo=UTC) + timedelta(hours=h) for h in hours],
            "message": [*states, *warnings],
            "status": [None] * len(states) + ["Warning"] * len(warnings),
            "is_state": True,
        }
    )
    length = (pl.col("end_time") - pl.col("start_time")).dt.total_hours(fractional=True)
    return classify_events(lines).filter("is_stop").select("message", length).rows()


def test_a_state_lasts_until_the_turbine_runs_or_another_stop_replaces_it():
    assert stopped_hours(
        "Pitch fault", "Modem link closed", "Maintenance", "Zorp", "Door open", "Running", "Storm"
    ) == [("Pitch fault", 2), ("Maintenance", 3), ("Storm", None)]


@pytest.mark.parametrize("state", ["Lack of wind", "Turbine starting", "Curtailed"])
def test_a_turbine_that_waits_starts_or_is_curtailed_is_no_longer_stopped(state):
    assert stopped_hours("Maintenance", state, "Running") == [("Maintenance", 1)]


def test_warnings_beside_the_states_change_no_stop():
    warnings = ["No errors", "Fan fault", "Grid loss"]
    assert stopped_hours("Storm", "Zorp", "Running", warnings=warnings) == [("Storm", 2)]


def test_the_next_state_ends_a_stop_if_none_is_known_to_mean_running():
    assert stopped_hours("Storm", "Zorp", "Storm", "Zorp") == [("Storm", 1), ("Storm", 1)]
