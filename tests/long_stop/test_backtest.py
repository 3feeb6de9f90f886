"""What the backtest learns from and scores, on a farm of identical turbines."""

from dataclasses import replace
from datetime import UTC, datetime, timedelta

import polars as pl
import pytest

from turbine_dag.long_stop import backtest

START = datetime(2021, 1, 1, tzinfo=UTC)
CUT = START + timedelta(days=200)


@pytest.fixture(scope="module")
def record(record_of):
    stops = [START + timedelta(days) for days in (30.5, 90.5, 160.5, 240.5, 290.5, 370.5)]
    lines = [(stop, stop + timedelta(5), "Converter trip", "Stop") for stop in stops]
    lines += [
        (START + timedelta(day), None, "Self-test passed", "Information") for day in range(421)
    ]
    log = pl.DataFrame(lines, ["start_time", "end_time", "message", "status"], orient="row")
    return record_of(log.with_columns(turbine=pl.lit("A")), min_training_stops=3, min_test_stops=3)


def test_it_learns_before_the_cut_and_scores_later_days_that_were_followed(record, monkeypatch):
    fit, learnt, scored = backtest.fit_survival, [], []
    monkeypatch.setattr(
        backtest, "fit_survival", lambda r, codes: learnt.append(r) or fit(r, codes)
    )
    monkeypatch.setattr(backtest, "_horizon_scores", lambda rows, *_: scored.append(rows) or [])
    monkeypatch.setattr(backtest, "_judge", lambda *_: (False, ""))
    backtest.backtest_survival(record, CUT)
    assert learnt[0].span[1] <= CUT
    assert scored[0]["time"][[0, -1]].to_list() == [CUT, START + timedelta(days=385)]


def test_turbines_that_only_repeat_each_other_add_no_certainty(record):
    def copied(frame):
        return pl.concat(
            frame.with_columns(pl.selectors.datetime() + timedelta(seconds=n), turbine=pl.lit(name))
            for n, name in enumerate("ABCD")
        )

    farm = replace(
        record, **{n: copied(getattr(record, n)) for n in ("periods", "watched", "events")}
    )
    one, many = (backtest.backtest_survival(r, CUT).scores[0] for r in (record, farm))
    assert one.events == many.events == 3
    assert (many.low, many.high) == pytest.approx((one.low, one.high), abs=0.02)
