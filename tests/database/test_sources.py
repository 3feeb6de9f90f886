"""A source that is a query: on SQLite, and under `make soak` on PostgreSQL and MariaDB too."""

import sys
import time
from datetime import UTC, datetime, timedelta

import polars as pl
import pytest
import sqlalchemy as sa
import tomlkit

from turbine_dag.database import connection
from turbine_dag.database.address import resolve
from turbine_dag.errors import InputError
from turbine_dag.farm.folder import Farm
from turbine_dag.ingest.catalogue import Catalogue
from turbine_dag.ingest.forgetting import forget_files
from turbine_dag.ingest.intake import take_in
from turbine_dag.ingest.polling import latest_requests, request_due_fetches, request_fetch
from turbine_dag.ingest.survey import survey

SCADA = "turbine text, logged stamp, power_kw float"
ALARMS = "turbine text, start_time stamp, end_time stamp null, code int"


def day(number):
    return datetime(2020, 1, 1, 12) + timedelta(days=number - 1)


def farm_on(folder, url, kind="scada", query="select * from readings", **settings):
    settings = {"map": {"logged": "time"}} | settings if kind == "scada" else settings
    source = {"kind": kind, "url": url, "query": query, **settings}
    (folder / "farm.toml").write_text(tomlkit.dumps({"source": [source]}))
    return Farm.open(folder)


def load(farm, months=None):
    request_fetch(farm, months)
    take_in(farm, survey(farm))
    return Catalogue.load(farm)


def powers(catalogue):
    """By day; a row that is held twice shows."""
    rows = catalogue.rows("scada").select(pl.col("time").dt.ordinal_day(), "power_kw").rows()
    assert len(dict(rows)) == len(rows)
    return dict(rows)


@pytest.fixture
def farm(database, tmp_path):
    database.fill("readings", SCADA, [("T1", day(n), n) for n in range(1, 41)])
    farm = farm_on(tmp_path, database.url)
    assert powers(load(farm)) == {n: n for n in range(1, 41)}
    return farm


def test_new_late_and_corrected_rows_come_and_purged_ones_stay(database, farm):
    database.run("delete from readings where power_kw in (1, 2, 39)")
    database.run("update readings set power_kw = power_kw + 100 where power_kw in (10, 35, 38)")
    database.fill("readings", SCADA, [("T1", day(41), 41)])
    expected = {n: n for n in range(1, 42)} | {38: 138}
    assert powers(load(farm)) == expected
    assert powers(load(farm, ("2020-01", "2020-01"))) == expected | {10: 110}
    catalogue = load(farm, ("0001-01", "9999-12"))
    assert powers(catalogue) == expected | {10: 110, 35: 135}
    assert forget_files(farm, ["*"], kept_only=True) == [(catalogue.files[0].path, 3)]


def test_only_the_look_back_is_asked_for_as_a_parameter(database, farm):
    asked = []

    def note(_connection, _cursor, statement, parameters, *_):
        asked.append((statement, parameters))

    sa.event.listen(sa.Engine, "before_cursor_execute", note)
    try:
        before = Catalogue.load(farm).files[0].chunks
        assert load(farm).files[0].chunks == before
    finally:
        sa.event.remove(sa.Engine, "before_cursor_execute", note)
    statement, parameters = asked[-1]
    (since,) = parameters.values() if isinstance(parameters, dict) else parameters
    assert (str(since)[:10], "2020" in statement) == ("2020-02-05", False)


def test_an_alarm_that_was_open_gets_its_end_however_old(database, tmp_path):
    lines = [("T1", day(2), None, 7), ("T1", day(30), day(31), 8)]
    database.fill("alarms", ALARMS, lines)
    farm = farm_on(tmp_path, database.url, "events", "select * from alarms;")
    assert load(farm).rows("events")["end_time"].null_count() == 1
    database.run("update alarms set end_time = :end where code = 7", {"end": day(3)})
    ends = load(farm).rows("events").sort("code")["end_time"]
    assert [end.day for end in ends] == [3, 31]


@pytest.mark.parametrize(
    "query",
    [
        "delete from readings",
        "select * from readings; delete from readings",
        "with gone as (delete from readings returning *) select * from gone",
    ],
)
def test_nothing_is_written(database, tmp_path, query):
    database.fill("readings", SCADA, [("T1", day(1), 1)])
    assert (
        "could not be read" in load(farm_on(tmp_path, database.url, query=query)).files[0].problem
    )
    assert database.run("select count(*) from readings") == [(1,)]


def test_the_connection_itself_is_read_only(database, tmp_path):
    database.fill("readings", SCADA, [("T1", day(1), 1)])
    with (
        connection._connected(resolve(database.url, tmp_path)) as reading,
        pytest.raises(sa.exc.DBAPIError, match=r"(?i)read.?only"),
    ):
        reading.exec_driver_sql("delete from readings")


@pytest.mark.filterwarnings("error::pytest.PytestUnraisableExceptionWarning")
def test_a_fetch_that_breaks_half_way_changes_nothing_and_is_tried_again(
    database, tmp_path, monkeypatch
):
    monkeypatch.setattr(connection, "_CELLS_IN_A_BATCH", 300)
    database.fill("readings", SCADA, [("T1", day(1), 1)])
    query = "select turbine, logged, abs(power_kw) as power_kw from readings"
    farm = farm_on(tmp_path, database.url, query=query)
    load(farm)
    times = [day(2) + n * timedelta(minutes=10) for n in range(2000)]
    database.fill("readings", SCADA, [("T1", when, 5) for when in times])
    if database.line:
        database.line.breaks_after = 40_000
    else:  # SQLite meets the overflow only when it reaches that row.
        database.run("alter table readings rename to whole")
        database.run(
            "create view readings as select turbine, logged, "
            "iif(rowid < 1000, power_kw, -9223372036854775808) as power_kw from whole"
        )
    broken = load(farm)
    assert "could not be read" in broken.source_files()["problem"].item()
    assert powers(broken) == {1: 1}
    if database.line:
        database.line.breaks_after = float("inf")
    else:
        database.run("drop view readings")
        database.run("alter table whole rename to readings")
    assert load(farm).source_files()["rows_kept", "problem"].row(0) == (2001, None)


@pytest.mark.slow
def test_the_same_rows_as_csv_give_the_same_tables(
    database, tmp_path, make_farm, build_farm, assert_same_tables
):
    files = make_farm(tmp_path / "files", turbines=2, days=20, seed=3)
    (files / "failures" / "more.csv").write_text(
        "turbine,time,component,remark\nT01,2021-01-05 08:00:00,gearbox,It's 100% gone: pump\n"
    )
    sources = []
    for kind in "scada", "events", "failures", "weather":
        paths = sorted((files / kind).glob("*.csv"))
        frames = [
            pl.read_csv(path, infer_schema_length=None, try_parse_dates=True) for path in paths
        ]
        rows = pl.concat([f for f in frames if f.height], how="diagonal_relaxed")
        rows = rows.with_columns(pl.selectors.datetime().dt.replace_time_zone(None))
        for path in paths:
            path.unlink()
        rows.write_csv(files / kind / "all.csv")
        rows.write_database(kind, database.engine)
        sources.append({"kind": kind, "url": database.url, "query": f"select * from {kind}"})
    (tmp_path / "queries").mkdir()
    (tmp_path / "queries" / "farm.toml").write_text(tomlkit.dumps({"source": sources}))
    for farm in files, tmp_path / "queries":
        build_farm(farm, "daily_aggregates", "stoppages", "failures", "weather")
    assert Catalogue.load(Farm.open(farm)).source_files()["rows_kept"].min() > 0
    assert_same_tables(files, tmp_path / "queries", skip=["source_files", "reference_versions"])


def test_a_corrected_zone_or_an_edited_query_doubles_nothing(sqlite, tmp_path):
    sqlite.fill("readings", SCADA, [("T1", day(n), n) for n in range(1, 11)])
    load(farm_on(tmp_path, sqlite.url))
    sqlite.run("delete from readings where power_kw < 3")
    query = "select *, '10:30' as shift from readings -- with the shift"
    catalogue = load(farm_on(tmp_path, sqlite.url, query=query, timezone="Asia/Tokyo"))
    assert (len(catalogue.files), powers(catalogue)) == (1, {n: n for n in range(1, 11)})
    assert catalogue.rows("scada")["time"].dt.hour().unique().to_list() == [3]


@pytest.mark.parametrize(
    ("written", "form"),
    [
        (lambda when: int(when.replace(tzinfo=UTC).timestamp()) * 1000, "epoch"),
        (lambda when: when.isoformat() + "+09:00", "text"),
        (lambda when: when.strftime("%d.%m.%Y %H:%M"), None),
    ],
)
def test_new_rows_come_however_times_are_written(sqlite, tmp_path, written, form):
    farm = farm_on(tmp_path, sqlite.url)
    for days in range(20, 32), range(32, 35):
        sqlite.fill("readings", SCADA, [("T1", written(day(n)), n) for n in days])
        catalogue = load(farm)
    assert powers(catalogue) == {n: n for n in range(20, 35)}
    (record,) = catalogue.files
    assert (record.fetch.cursor and record.fetch.cursor.form) == form
    assert any("fetched each time" in what for what, _ in record.notes) == (form is None)


def test_a_turbine_that_lags_is_waited_for_and_a_row_dated_ahead_is_not(sqlite, tmp_path):
    ahead = datetime.now().replace(minute=0, second=0, microsecond=0) + timedelta(days=30)
    sqlite.fill("readings", SCADA, [("T1", day(20), 1), ("T2", day(5), 1), ("T1", ahead, 1)])
    farm = farm_on(tmp_path, sqlite.url)
    load(farm)
    sqlite.fill("readings", SCADA, [("T2", day(6), 1)])
    assert load(farm).rows("scada").height == 4


def test_a_unit_that_the_history_showed_holds_for_calm_days(sqlite, tmp_path):
    farm = farm_on(
        tmp_path, sqlite.url, query="select turbine, logged, power_kw power from readings"
    )
    sqlite.fill("readings", SCADA, [("T1", day(n), n * 90_000 * (n < 15)) for n in range(1, 21)])
    load(farm)
    sqlite.fill("readings", SCADA, [("T1", day(21), 2000)])
    assert powers(load(farm))[21] == 2


def test_the_daemon_asks_once_an_interval(sqlite, tmp_path, monkeypatch):
    farm = farm_on(tmp_path, sqlite.url, poll_minutes=5)
    assert "there is no file" in load(farm).files[0].problem
    asked, now = latest_requests(farm), time.time()
    request_due_fetches(farm)
    assert latest_requests(farm) == asked
    monkeypatch.setattr(time, "time", lambda: now + 301)
    request_due_fetches(farm)
    assert (again := latest_requests(farm)) != asked
    request_due_fetches(farm)
    assert latest_requests(farm) == again


@pytest.mark.parametrize(
    ("url", "said"),
    [
        ("mssql://scada:hunter2@127.0.0.1/farm", 'pip install "pyodbc"'),
        ("postgresql+pg8000://scada:hunter2@127.0.0.1/farm", 'pip install "pg8000"'),
        ("dbase://127.0.0.1/farm?password=a@hunter2", "cannot be understood|knows no database"),
        ("postgresql://scada:a@hunter2@127.0.0.1/farm", "cannot be understood"),
        ("postgresql://scada:hunter2/farm", "cannot be understood"),
        ("postgresql://scada:${NOT_SET}@127.0.0.1/farm", "variable NOT_SET is not set"),
    ],
)
def test_a_url_that_cannot_work_is_explained_without_its_password(tmp_path, monkeypatch, url, said):
    for module in "pyodbc", "pymssql", "pg8000":
        monkeypatch.setitem(sys.modules, module, None)
    farm = farm_on(tmp_path, url)
    files = load(farm).source_files()
    assert files["problem"].str.contains(said).item()
    assert "hunter2" not in f"{files.rows()} {farm!r}"


@pytest.mark.parametrize(
    "settings",
    [
        'url = "postgresql://scada:hunter2@host/farm"',
        'path = "postgresql://scada:hunter2@host/farm"',
        'url = "scada:hunter2@host/farm"\nquery = "select 1"',
    ],
)
def test_a_source_that_is_written_wrongly_is_refused_without_its_password(tmp_path, settings):
    (tmp_path / "farm.toml").write_text(f'[[source]]\nkind = "scada"\n{settings}\n')
    with pytest.raises(InputError, match="`url`") as refusal:
        Farm.open(tmp_path)
    assert "hunter2" not in str(refusal.value)


def test_a_wrong_password_is_a_failed_source(database, tmp_path, monkeypatch):
    if not database.line:
        pytest.skip("SQLite has no passwords")
    monkeypatch.setenv("SCADA_PASSWORD", "scada")  # So that the server's answer quotes it.
    problem = load(farm_on(tmp_path, database.url)).files[0].problem
    assert ("***" in problem, "scada" in problem) == (True, False)
