from datetime import date

import polars as pl
import pytest
from polars.testing import assert_frame_equal

from turbine_dag.lake.bundles import Bundles
from turbine_dag.lake.names import Partition
from turbine_dag.lake.store import Lake
from turbine_dag.tables import DAILY_AGGREGATES as DAILY


def write(lake, turbine, month, **signals):
    day = {"turbine": turbine, "date": date(2020, month, 1), "rows": 1, "valid_rows": 1}
    rows = pl.DataFrame([day | {"is_complete": False, "incomplete_signals": ["a"], **signals}])
    return lake.write(DAILY, DAILY.conform(rows), Partition(turbine, f"2020-{month:02}"))


@pytest.fixture
def bundles(tmp_path):
    lake = Lake(tmp_path / "lake")
    for turbine in "T2", "T/1":
        for month in 1, 2:
            write(lake, turbine, month, a=month)
    return Bundles(lake, tmp_path / "bundles")


def test_they_follow_every_change_to_the_lake(bundles):
    lake = bundles.lake
    changes = [
        lambda: None,
        lambda: write(lake, "T2", 1, a=7),
        lambda: write(lake, "T2", 3, b=1),
        lambda: lake.path(DAILY, Partition("T2", "2020-03")).unlink(),
        lambda: [path.write_text("damaged") for path in bundles.files(DAILY)],
        lambda: (bundles.folder / DAILY.name / "index.json").write_text("{"),
    ]
    for change in changes:
        change()
        assert_frame_equal(bundles.read(DAILY), lake.read(DAILY))


def test_only_the_month_that_changed_is_copied_again(bundles):
    before = bundles.files(DAILY)
    write(bundles.lake, "T2", 2, a=7)
    changed = [path.stem for path, mark in bundles.files(DAILY).items() if mark != before[path]]
    assert changed == ["2020-02"]
