from datetime import UTC, datetime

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
