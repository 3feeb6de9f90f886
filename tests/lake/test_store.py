import errno
import os
from datetime import UTC, datetime

import duckdb
import polars as pl
import pytest

from turbine_dag.errors import InputError
from turbine_dag.lake.names import Partition
from turbine_dag.lake.sql import run_query
from turbine_dag.lake.store import Lake
from turbine_dag.tables import RAW_SCADA

AWKWARD = ["../up", "a|b,[c]", "it's *", "<script>", "=1+1", "风机 1", "100%2F"]


@pytest.fixture
def lake(tmp_path):
    return Lake(tmp_path / "o'farm [1]" / "lake")


def write(lake, turbine="T1", month=1, **signals):
    frame = pl.DataFrame(
        {"turbine": [turbine], "time": [datetime(2020, month, 1, tzinfo=UTC)], **signals}
    )
    return lake.write(RAW_SCADA, RAW_SCADA.conform(frame), Partition(turbine, f"2020-{month:02}"))


def test_turbine_names_stay_text_in_paths_and_sql(lake):
    for name in AWKWARD:
        assert write(lake, name).resolve().parents[2] == lake.folder / "raw_scada"
    assert {partition.turbine for partition in lake.partitions(RAW_SCADA)} == set(AWKWARD)
    assert [lake.read(RAW_SCADA, name)["turbine"].item() for name in AWKWARD] == AWKWARD
    assert {
        name for (name,) in run_query(lake.folder, "select turbine from raw_scada").fetchall()
    } == set(AWKWARD)


def test_a_signal_that_some_months_lack_is_null_there(lake):
    write(lake, a=1.0)
    write(lake, month=2, b=2.0)
    expected = [(1.0, None), (None, 2.0)]
    assert lake.read(RAW_SCADA).select("a", "b").rows() == expected
    assert run_query(lake.folder, "select a, b from raw_scada order by time").fetchall() == expected


def test_a_write_that_fails_leaves_the_old_file_and_no_debris(lake, monkeypatch):
    path = write(lake, a=1.0)

    def disk_full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", disk_full)
    with pytest.raises(OSError, match="No space"):
        write(lake, a=2.0)
    assert lake.read(RAW_SCADA)["a"].item() == 1.0
    assert list(path.parent.iterdir()) == [path]


def test_a_damaged_file_is_reported_with_its_remedy(lake):
    write(lake).write_bytes(b"damaged beyond reading")
    with pytest.raises(InputError, match=r"raw_scada.*damaged.*build them again"):
        lake.read(RAW_SCADA)


def test_a_newer_format_is_refused(lake):
    write(lake)
    lake.check_format()
    (lake.folder / "format.json").write_text('{"format_version": 3}')
    with pytest.raises(InputError, match=r"format 2.*Upgrade"):
        lake.check_format()


def test_a_table_that_was_never_written_can_be_queried(lake):
    assert run_query(lake.folder, "select count(reason) from watchlist").fetchall() == [(0,)]


@pytest.mark.parametrize(
    "sql", ["copy (select 1) to 'x.csv'", "select 1; select 2", "install httpfs"]
)
def test_sql_takes_only_one_select(lake, sql):
    with pytest.raises(InputError, match="read-only"):
        run_query(lake.folder, sql)


def test_sql_reads_nothing_outside_the_lake(lake, tmp_path):
    (tmp_path / "other.csv").write_text("a\n1\n")
    with pytest.raises(duckdb.PermissionException):
        run_query(lake.folder, f"from '{tmp_path / 'other.csv'}'")
