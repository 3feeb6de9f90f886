from datetime import UTC, datetime, timedelta

import polars as pl
import pytest

from turbine_dag.events.classify import apply_rules, with_true_ends
from turbine_dag.events.codes import alarm_codes
from turbine_dag.events.evidence import apply_evidence, weigh_evidence
from turbine_dag.events.taxonomy import Rule, load_taxonomy

START = datetime(2024, 1, 1, tzinfo=UTC)
DAYS = (2, 5, 8, 11)


def at(day, hour=0):
    return START + timedelta(days=day, hours=hour)


def daily(text, start=0, end=2, days=DAYS):
    return [(text, at(day, start), at(day, end)) for day in days]


def learn(lines, standing, *, until=None, rules=None, row_minutes=10, **columns):
    """`alarm_codes` by code, for a turbine that produces except in the `standing` spans."""
    edges = [at(0), *(time for _, *span in standing for time in span), at(20)]
    states = ["producing", *(each for state, *_ in standing for each in (state, "producing"))]
    spans = pl.DataFrame(
        {"turbine": "T1", "start_time": edges[:-1], "end_time": edges[1:], "state": states}
    ).with_columns(row_minutes=row_minutes)
    log = pl.DataFrame(lines, ["message", "start_time", "end_time"], orient="row").with_columns(
        turbine=pl.lit("T1"), **{name: pl.lit(value) for name, value in columns.items()}
    )
    judged = apply_rules(log, rules)
    evidence = weigh_evidence(judged, spans, until)
    codes = alarm_codes(with_true_ends(apply_evidence(judged, evidence)), evidence)
    return codes.rows_by_key("code", named=True, unique=True)


STOPS = daily("stopped_in_wind")


def verdict(row):
    return row["category"], row["effect"], row["effect_from"], row["is_unknown"]


def test_an_unknown_code_is_a_stop_or_harmless_as_scada_shows():
    codes = learn([*daily("Zorp"), *daily("Blip", 30, 32)], STOPS)
    assert verdict(codes["Zorp"]) == ("unclassified", "stop", "scada", False)
    assert verdict(codes["Blip"]) == ("unclassified", "none", "nothing", False)
    assert [codes["Zorp"][name] for name in ("events", "hours", "standing_hours")] == [4, 8, 8]
    assert (codes["Blip"]["producing_hours"], codes["Blip"]["scada_shows"]) == (8, "runs")


@pytest.mark.parametrize(("hours", "effect"), [(1, "none"), (24, "stop")])
def test_one_line_alone_needs_a_long_standstill(hours, effect):
    once = {"end": hours, "days": [2]}
    assert (
        learn(daily("Zorp", **once), daily("stopped_in_wind", **once))["Zorp"]["effect"] == effect
    )


def test_calm_proves_nothing():
    codes = learn(daily("Zorp"), daily("waiting_for_wind"))
    assert (codes["Zorp"]["calm_hours"], codes["Zorp"]["is_unknown"]) == (8, True)


@pytest.mark.parametrize("cause", ["Pitch fault", "Zorp", None])
@pytest.mark.parametrize("start", [0.01, 1])
def test_a_code_that_merely_comes_during_a_stop_is_none(cause, start):
    lines = [*daily("Blip", start, 1.9), *(daily(cause) if cause else [])]
    is_only_suspect = cause is None and start < 1
    blip = learn(lines, STOPS)["Blip"]
    wanted = ("stop", "stops") if is_only_suspect else ("none", "follows")
    assert (blip["effect"], blip["scada_shows"]) == wanted


def test_a_fault_during_which_the_turbine_always_produces_is_a_warning():
    codes = learn(daily("Fan fault"), [])
    assert verdict(codes["Fan fault"]) == ("information", "warning", "scada", False)


@pytest.mark.parametrize(
    ("lines", "standing", "options"),
    [
        pytest.param(daily("Fan fault", days=[2]), [], {}, id="once"),
        pytest.param(daily("Fan fault"), STOPS[:1], {}, id="sometimes stops"),
        pytest.param(daily("Fan fault", 8, 10), STOPS, {}, id="clock off"),
        pytest.param(
            [*daily("Fan fault", days=DAYS[:3]), *daily("Fan fault", 8, 20, days=[11])],
            daily("stopped_in_wind", 0, 18, days=[11]),
            {},
            id="clock off, and the other stops in calm",
        ),
        pytest.param(daily("Fan fault", 0, 0.1), [], {}, id="brief"),
        pytest.param(daily("Fan fault", 0, 1), [], {"row_minutes": 60}, id="hourly rows"),
        pytest.param(daily("Fan fault"), [], {"until": at(6)}, id="after train_until"),
        pytest.param(daily("Fan fault"), [], {"status": "Stop"}, id="log's severity"),
        pytest.param(
            daily("Fan fault"),
            [],
            {"rules": [Rule(message="fan", category="fault"), *load_taxonomy()]},
            id="user's rule",
        ),
    ],
)
def test_a_fault_stays_a_stop(lines, standing, options):
    assert learn(lines, standing, **options)["Fan fault"]["effect"] == "stop"


def test_a_state_log_in_unknown_words_is_learnt():
    lines = [*daily("Zorp", 0, 1), *daily("Blip", 1, 2), *daily("Hum", 2, 72)]
    codes = learn(lines, STOPS, is_state=True)
    assert [codes[code]["effect"] for code in ("Zorp", "Blip", "Hum")] == [
        "stop",
        "none",
        "restart",
    ]
    assert codes["Zorp"]["hours"] == 8
