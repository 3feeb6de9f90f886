from datetime import UTC, datetime

import polars as pl
import pytest

from turbine_dag import discovery
from turbine_dag.schema import Column, Table
from turbine_dag.tables import RAW_SCADA, STOPPAGES, TURBINE

START, END = datetime(2020, 1, 1, tzinfo=UTC), datetime(2020, 1, 2, tzinfo=UTC)
GOOD = {
    "turbine": "T1", "start_time": START, "end_time": END, "hours": 24.0, "root_code": "1",
    "category": "fault", "component": "yaw", "alarms": 1, "is_open": False,
}  # fmt: skip


def violations(*rows):
    return STOPPAGES.violations(STOPPAGES.conform(pl.DataFrame(rows)))


def test_a_good_row_passes():
    assert violations(GOOD) == []


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ({"hours": -1.0}, "hours"),
        ({"category": "gremlins"}, "category"),
        ({"root_code": None}, "root_code"),
        ({"is_open": None}, "is_open"),
        ({"start_time": END, "end_time": START}, "end_time is not before start_time"),
    ],
)
def test_values_are_checked_not_only_types(change, named):
    assert named in violations(GOOD | change)[0]


def test_a_column_with_no_limits_is_still_held_to_its_type_and_refuses_nan():
    table = Table("t", "One row.", [TURBINE, Column("n", pl.Float64, "")], key=("turbine",))
    for bad in 1, float("nan"):
        assert table.violations(pl.DataFrame({"turbine": "A", "n": bad}))
    assert table.violations(pl.DataFrame({"turbine": "A", "n": 1.0, "stray": 1}))


def test_a_repeated_key_is_refused():
    assert "not unique" in violations(GOOD, GOOD)[0]
    apart = STOPPAGES.conform(pl.DataFrame([GOOD, GOOD | {"turbine": "T2"}]))[[0, 1, 0]]
    assert "not unique" in STOPPAGES.violations(apart)[0]


def test_a_signal_must_be_a_float():
    row = pl.DataFrame({"turbine": "T1", "time": START, "power_kw": 1.0})
    assert RAW_SCADA.violations(row) == []
    assert "power_kw" in RAW_SCADA.violations(row.with_columns(power_kw=pl.lit("1")))[0]


def test_every_table_describes_its_grain_and_accepts_having_no_rows():
    for table in discovery.tables().values():
        assert table.description.startswith("One row"), table.name
        assert table.violations(table.empty()) == [], table.name
