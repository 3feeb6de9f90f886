from datetime import timedelta

import polars as pl
import pytest

from turbine_dag.downtime.alignment import align_clocks
from turbine_dag.downtime.clock_advice import clock_advice
from turbine_dag.events.spans import SPAN, merge_spans
from turbine_dag.operation.states import operating_states
from turbine_dag.simulator.farm import simulate_farm


@pytest.fixture(scope="module")
def farm():
    farm = simulate_farm(1, 90, plant=["sudden_fault", "buildup_fault", "long_stop"], dirty=False)
    stops = merge_spans(farm.events.filter(status="Stop").select(SPAN))
    return operating_states(farm.scada), stops


def shifted(stops, minutes):
    return stops.with_columns(pl.col("start_time", "end_time") + timedelta(minutes=minutes))


@pytest.mark.parametrize("minutes", [0, -10, 60, -480])
def test_the_logs_offset_is_found(farm, minutes):
    states, stops = farm
    assert (
        align_clocks(states, shifted(stops, minutes))["offset_minutes"].to_list() == [minutes] * 3
    )


def test_too_few_stops_or_unrelated_ones_tell_nothing(farm):
    states, stops = farm
    for other in stops.head(1), stops.clear(), shifted(stops, 3 * 24 * 60):
        assert align_clocks(states, other)["offset_minutes"].null_count() == 3


def advice(*offsets, zone="UTC"):
    months = [f"2024-{month:02}" for month in range(1, len(offsets) + 1)]
    frame = pl.DataFrame({"month": months, "offset_minutes": pl.Series(offsets, dtype=pl.Int64)})
    return clock_advice(frame, zone)


def test_no_advice_without_a_clear_offset():
    assert advice(None, None) is advice(0, 0, None) is advice(0, 0, 10) is None


@pytest.mark.parametrize(
    ("offsets", "settings"),
    [
        ((-10, -10, None), ['stamps = "end"']),
        ((10, 10), ['stamps = "start"']),
        ((480, 480), ['the log is in local time, set `timezone = "Etc/GMT-8"']),
        ((-120, -120), ['SCADA is in local time, set `timezone = "Etc/GMT-2"']),
        ((0, 0, 0, 60, 60, 60, 60), ['the log is in local time, set `timezone = "Europe/London"']),
        ((50, 50, 50, 110, 110, 110), ['timezone = "Europe/Berlin"', 'stamps = "end"']),
        ((-60, -60), ["rows of 60 minutes", 'timezone = "Etc/GMT-1"']),
    ],
)
def test_advice_names_the_setting(offsets, settings):
    assert [setting for setting in settings if setting not in advice(*offsets)] == []


def test_the_sites_own_zone_is_offered_first():
    assert "Europe/Lisbon" in advice(0, 0, 0, 60, 60, 60, zone="Europe/Lisbon")


@pytest.mark.slow
def test_edps_stamps_read_as_starts_are_noticed(real_data, tmp_path, build_farm):
    sources = f"""
        [[source]]
        kind = "scada"
        path = "{real_data}/edp/scada/*_complete.parquet"
        stamps = "start"
        [[source]]
        kind = "events"
        path = "{real_data}/edp/wind-farm-1-logs-testing.csv"
    """
    (tmp_path / "farm.toml").write_text(sources)
    build_farm(tmp_path, "log_alignment")
    alignment = pl.read_parquet(tmp_path / "lake" / "log_alignment.parquet")
    assert set(alignment["offset_minutes"].drop_nulls()) == {-10}
    assert 'stamps = "end"' in clock_advice(alignment)
