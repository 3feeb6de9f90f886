from datetime import UTC, datetime, timedelta

import numpy as np
import polars as pl
import pytest
from pydantic import ValidationError

from turbine_dag.long_stop import backtest, bins
from turbine_dag.long_stop.backtest import concordance_of, independent_blocks
from turbine_dag.long_stop.operation import CHANNELS, daily_moments, six_features, without_outliers
from turbine_dag.long_stop.periods import COUNTER, periods_from_counter
from turbine_dag.long_stop.record import at_risk, count_stops, daily_outlooks
from turbine_dag.long_stop.rules import transactions
from turbine_dag.long_stop.settings import LongStopSettings
from turbine_dag.long_stop.short_stops import short_stop_rule
from turbine_dag.long_stop.survival import empirical_chances, fit_survival
from turbine_dag.tables import STEP

START = datetime(2021, 1, 1, tzinfo=UTC)


def on(day):
    return START + timedelta(days=day)


def log(*stops, days=100):
    """A daily heartbeat, and stops given as day, hours and perhaps a message."""
    lines = [(on(day), None, "Self-test passed", "Information") for day in range(days + 1)]
    lines += [
        (on(day), on(day + hours / 24), *(message or ["Converter trip"]), "Stop")
        for day, hours, *message in stops
    ]
    columns = ["start_time", "end_time", "message", "status"]
    frame = pl.DataFrame(lines, columns, orient="row", infer_schema_length=None)
    return frame.with_columns(turbine=pl.lit("A"))


def rows(**signals):
    frame = pl.DataFrame(signals, strict=False).cast(pl.Float64)
    return frame.with_columns(
        turbine=pl.lit("A"), time=START + pl.int_range(pl.len()) * pl.lit(STEP)
    )


def test_periods_have_the_papers_classes_and_attributes(record_of):
    stops = (1, 10), (2, 11), (5, 51), (10, 100), (20, 101), (30, 0.05), (40, 200, "Grid loss")
    periods = record_of(log(*stops)).periods
    assert periods["stop_class"].to_list() == [1, 2, 3, 3, 4]
    assert periods.select("hours_since_previous", "cycle_hours").rows()[:2] == [
        (None, None),
        (14, 25),
    ]
    assert record_of(log(*stops), class_limits_hours=(1, 5, 50)).long_stops.height == 3


def test_class_limits_must_rise_and_codes_may_be_numbers():
    with pytest.raises(ValidationError, match="rising"):
        LongStopSettings(class_limits_hours=(50, 10, 100))
    assert LongStopSettings(key_codes=[147, "E2"]).key_codes == ("147", "E2")


def test_an_empty_counter_is_a_stop_only_while_rows_show_no_output():
    counter = [None, 1, None, None, 2, None, None, 2, None, None, None, None, 2, None]
    power = [0, 9, 0, 0, 9, 9, 9, 9, 0, 0, 0, 0, 9, 0]
    scada = rows(**{COUNTER: counter, "power_kw": power})
    scada = scada.filter(~pl.int_range(pl.len()).is_between(9, 11))
    periods, watched, refused = periods_from_counter(scada, LongStopSettings())
    assert periods.select("start_time", "end_time", "is_open").rows() == [
        (START + 2 * STEP, START + 4 * STEP, False),
        (START + 13 * STEP, START + 14 * STEP, True),
    ]
    assert refused == 2 and watched["start_time"][0] == START + STEP


def test_the_short_stop_rule_needs_more_than_eight_and_a_short_wait(record_of):
    nine = [(day, 1) for day in range(1, 10)]
    eight = [(day, 1) for day in range(41, 49)]
    rule = short_stop_rule(record_of(log(*nine, (30, 120), *eight, (50, 120), days=120)))
    assert rule["accuracy"].to_list() == [0, 0.5, 0.5]
    assert rule.select("firings", "precision").rows() == [(1, 0), (1, 1), (1, 1)]
    assert rule["base_rate"][0] == pytest.approx(8 / 17)


def test_days_after_the_last_long_stop_are_censored(record_of):
    record = record_of(log((20.5, 1), (28.5, 1), (30.5, 120), (40.5, 1)))
    days = at_risk(daily_outlooks(record, ["Converter trip"]))
    columns = "wait_days", "is_seen", "short_stop_run", "recent_key_codes"
    assert days.filter(time=on(30)).select(columns).row(0) == (0.5, True, 2, 2)
    assert days.filter(time=on(33)).is_empty()
    assert days.filter(time=on(41)).select(columns).row(0) == pytest.approx(
        (59 - 100 / 24, 0, 1, 1)
    )


def test_a_stop_is_not_known_to_be_long_until_it_has_been(record_of):
    record = record_of(log((30, 200)))
    assert [record.until(on(day)).long_stops.height for day in (29, 33, 35)] == [0, 0, 1]
    assert not daily_outlooks(record.until(on(33)), [])["is_seen"].any()


def test_a_stops_own_alarms_are_not_among_its_precursors(record_of):
    stops = (25, 1, "Pitch fault"), (29.99, 0.01, "Yaw fault"), (30, 120)
    windows = transactions(record_of(log(*stops)))
    assert windows.drop_nulls("consequent")["items"].to_list() == [["Pitch fault"]]
    assert windows.height == 2 + 4


def test_an_outage_of_the_whole_farm_is_one_case_and_one_block(record_of):
    logs = (log((50.5 + n / 24, 120)).with_columns(turbine=pl.lit(f"T{n}")) for n in range(6))
    record = record_of(pl.concat(logs))
    days = at_risk(daily_outlooks(record, []))
    assert record.long_stops.height == 6
    assert transactions(record)["consequent"].count() == count_stops(days) == 1
    blocks, is_near = independent_blocks(days, 30), days["is_seen"] & (days["wait_days"] <= 30)
    assert len(set(blocks[is_near])) == 1 and not set(blocks[is_near]) & set(blocks[~is_near])
    assert len(set(blocks[~is_near])) <= 4


def test_windows_are_compared_within_a_turbines_season(record_of):
    assert transactions(record_of(log(days=180)))["stratum"].n_unique() == 3


def test_quiet_days_with_no_stop_after_them_lower_the_chance(record_of):
    stops = [(day, 120) for day in (30, 60, 90)]
    short, long = (record_of(log(*stops, days=n), min_training_stops=3) for n in (100, 400))
    day = daily_outlooks(short, []).filter(time=on(20))
    before, after = (fit_survival(record, []) for record in (short, long))
    assert after.usual[0] < 0.3 * before.usual[0]
    assert after.chances(day)[0, 0] < 0.9 * before.chances(day)[0, 0]


def test_no_window_of_the_network_reaches_into_another_turbine(record_of):
    record = record_of(pl.concat(log(days=50).with_columns(turbine=pl.lit(n)) for n in "AB"))
    scada = [
        rows(power_kw=np.full(50 * 144, power)).with_columns(turbine=pl.lit(name))
        for name, power in (("A", 1), ("B", 2))
    ]
    days = bins._days(record, [], daily_moments(pl.concat(scada)))
    power = days.windows()[:, :, CHANNELS.index("power_kw")]
    assert power.shape[1] == 14
    assert (days.rows["turbine"].replace_strict({"A": 1, "B": 2}).to_numpy() == power.T).all()


@pytest.mark.parametrize(
    ("skill", "lowest_skill", "lowest_order", "is_trusted"),
    [
        (0.1, 0.01, 0.51, True),
        (0.04, 0.01, 0.51, False),
        (0.1, 0, 0.51, False),
        (0.1, 0.01, 0.5, False),
    ],
)
def test_trust_takes_a_sure_and_worthwhile_skill(skill, lowest_skill, lowest_order, is_trusted):
    scores = {
        "brier_30d": backtest._score("", 0.1, "", 0.2),
        "brier_skill_30d": backtest._score("", skill, low=lowest_skill),
        "concordance_30d": backtest._score("", 0.7, low=lowest_order),
    }
    assert backtest._judge(scores, START)[0] == is_trusted


def test_the_rival_is_kaplan_meier():
    days = pl.DataFrame({"wait_days": [10.0, 20, 60, 100], "is_seen": [True, False, True, False]})
    assert empirical_chances(days) == pytest.approx([0.25, 0.625, np.nan], nan_ok=True)


def test_concordance_counts_the_same_pairs_as_a_plain_loop():
    random = np.random.default_rng(0)
    waits = random.integers(1, 60, 80)
    chances, is_hit = (random.random(80) - waits / 80).round(1), waits <= 30
    pairs = [
        (np.sign(chances[i] - chances[j]) + 1) / 2
        for i in np.flatnonzero(is_hit)
        for j in np.flatnonzero(waits > waits[i])
    ]
    assert concordance_of(chances, waits, is_hit)(np.arange(80)) == pytest.approx(np.mean(pairs))


def test_the_regression_filter_drops_bad_readings_and_keeps_storms():
    wind = np.random.default_rng(0).uniform(0, 24, 2000)
    power = 2000 * np.clip((wind - 3) / 9, 0, 1) ** 2
    wind[-2:], power[-2:] = (2, 20), (1900, 0)
    kept, dropped = without_outliers(rows(wind_speed_ms=wind, power_kw=power), on(10), 3)
    assert kept["power_kw"].tail(2).is_null().all()
    assert kept.head(-2).filter(wind[:-2] > 15)["power_kw"].null_count() == 0
    assert dropped == kept["power_kw"].null_count() < 40


def test_the_spread_starts_anew_after_a_long_stop(record_of):
    oil = np.random.default_rng(0).normal(50, np.repeat([8, 1], [35 * 144, 25 * 144]))
    outlooks = daily_outlooks(record_of(log((30, 120), days=60)), [])
    days = six_features(outlooks, daily_moments(rows(gearbox_oil_temp_c=oil)))
    spreads = dict(days.select("time", "gearbox_oil_temp_c_spread").rows())
    assert spreads[on(29)] == pytest.approx(8, rel=0.1)
    assert spreads[on(60)] == pytest.approx(oil[35 * 144 :].std())
    assert days["power_kw"].is_null().all()
