from datetime import date

import polars as pl
import pytest

from turbine_dag.early_warning.backtest import backtest
from turbine_dag.early_warning.findings import track_record
from turbine_dag.early_warning.settings import EarlyWarningSettings
from turbine_dag.early_warning.tables import ALERTS, BACKTEST


@pytest.fixture
def replayed(logbook, moment):
    """Backtests alerts, each a component, a first day and a last, on one turbine-year."""

    def run(alerts, failures, train_until=None):
        days = pl.date_range(date(2021, 1, 1), date(2021, 12, 31), eager=True).to_frame("date")
        parts = pl.DataFrame({"component": ["gearbox", "hydraulic"], "turbine": "A"})
        judged = parts.join(days, how="cross")
        schema = {c: ALERTS.dtypes[c] for c in ("turbine", "component", "raised_at", "cleared_at")}
        rows = [("A", component, moment(a), moment(b)) for component, a, b in alerts]
        raised = pl.DataFrame(rows, schema=schema, orient="row")
        logged, settings = logbook(*failures), EarlyWarningSettings()
        tested = backtest(raised, judged, logged, settings, date(2022, 1, 1), train_until)
        assert BACKTEST.violations(tested.outcomes) == []
        return tested

    return run


@pytest.mark.parametrize(
    ("alerts", "outcomes"),
    [
        ([("gearbox", 170, 200)], [("warned", 40_000)]),
        ([("gearbox", 140, 150), ("gearbox", 170, 200)], [("warned", 75_000)]),
        ([("gearbox", 199, 200)], [("late", -5_000)]),
        ([("gearbox", 100, 200)], [("early", -5_000)]),
        ([("gearbox", 100, 120)], [("false_alert", -5_000), ("missed", 0)]),
        ([("hydraulic", 170, 210)], [("false_alert", -2_000), ("missed", 0)]),
        ([("gearbox", 201, 210)], [("missed", 0), ("false_alert", -5_000)]),
        ([], [("missed", 0)]),
    ],
)
def test_the_rule(replayed, alerts, outcomes):
    assert (
        replayed(alerts, [("A", "gearbox", 200)]).outcomes["outcome", "saving"].rows() == outcomes
    )


def test_only_failures_that_could_have_been_seen_are_scored(replayed):
    failures = [
        ("A", "gearbox", 50),
        ("A", "gearbox", 200),
        ("A", "yaw", 210),
        ("B", "gearbox", 220),
    ]
    tested = replayed([("hydraulic", 20, 30), ("gearbox", 170, 200)], failures, date(2021, 7, 1))
    assert tested.outcomes["outcome"].to_list() == ["warned", "unwatched"]
    assert tested.scores.filter(metric="failures_warned_share")["value", "events"].row(0) == (1, 1)


def test_random_alerts_hit_as_often_as_the_window_is_wide(replayed):
    scores = replayed([("gearbox", 10, 20)], [("A", "gearbox", 200)]).scores
    figures = {metric: pair for metric, *pair in scores["metric", "value", "baseline_value"].rows()}
    assert figures["failures_warned_share"] == pytest.approx([0, 59 / 365], abs=0.06)
    assert figures["false_alerts_per_turbine_year"] == pytest.approx([1, 2], abs=0.01)
    assert "no better than chance" in track_record(scores)


def test_without_a_logbook_the_track_record_admits_it(replayed):
    assert "unknown" in track_record(replayed([("gearbox", 10, 20)], []).scores)


def test_a_standing_line_is_scored_by_the_time_that_it_took(replayed):
    failures = [("A", "gearbox", 200), ("A", "hydraulic", 301)]
    tested = replayed([("gearbox", 54, 200), ("hydraulic", 300, 301)], failures)
    assert tested.outcomes["outcome", "was_listed"].rows() == [("early", True), ("late", False)]
    figures = {m: pair for m, *pair in tested.scores["metric", "value", "baseline_value"].rows()}
    assert figures["failures_listed_share"] == pytest.approx([1 / 2, 147 / 365 / 2], abs=1e-5)
    assert figures["lines_per_turbine"][0] == pytest.approx(147 / 365)
