"""A farm on a database, through the commands and the daemon."""

import socket
import sqlite3
from contextlib import closing
from datetime import datetime, timedelta

import pytest

from turbine_dag.farm.folder import Farm
from turbine_dag.tables import RAW_SCADA

pytestmark = pytest.mark.soak


def store(path, days, power):
    times = (datetime(2020, 1, 1, 12) + timedelta(days=day) for day in days)
    with closing(sqlite3.connect(path)) as database, database:
        database.execute("create table if not exists scada (turbine, time primary key, power_kw)")
        rows = [(str(time), power) for time in times]
        database.executemany("replace into scada values ('T1', ?, ?)", rows)


def test_init_run_backfill_and_the_daemon(cli, serving, wait_for, tmp_path, monkeypatch):
    farm, database = tmp_path / "farm", tmp_path / "scada.db"

    def powers():
        return Farm.open(farm).lake.read(RAW_SCADA)["power_kw"].to_list()

    store(database, range(50), 100)
    query = "--query", "select * from scada"
    assert cli("init", "farm", "--scada", "sqlite:///scada.db", *query, cwd=tmp_path)[0] == 0
    assert cli("run", farm, "--select", "raw_scada")[0] == 0
    store(database, range(51), 200)
    assert cli("backfill", farm, "--from", "2020-01", "--to", "2020-01")[0] == 0
    assert powers() == [200] * 31 + [100] * 15 + [200] * 5

    settings = (farm / "farm.toml").read_text().replace("query =", "poll_minutes = 0.1\nquery =")
    monkeypatch.setenv("LOG_PASSWORD", "hunter2")
    with socket.socket() as deaf:  # Bound but not listening, so it refuses.
        deaf.bind(("127.0.0.1", 0))
        url = f"postgresql://scada:${{LOG_PASSWORD}}@127.0.0.1:{deaf.getsockname()[1]}/log"
        down = f'[[source]]\nkind = "events"\nurl = "{url}"\nquery = "select * from alarms"\n'
        (farm / "farm.toml").write_text(settings + down)
        store(database, [51], 300)
        code, output = cli("run", farm)
        assert (code, "/log#" in output, powers()[-1]) == (1, True, 300)
        with serving("ui", farm):
            store(database, [52], 400)
            wait_for(lambda: powers()[-1] == 400)
    written = (path.read_bytes() for path in farm.rglob("*") if path.is_file())
    assert not any(b"hunter2" in content for content in (output.encode(), *written))
