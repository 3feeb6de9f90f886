"""A load that is killed before any one of its writes, renames or deletions is made good."""

import os
import shutil
import sqlite3
import threading
from contextlib import closing
from pathlib import Path

import pytest

from turbine_dag.farm.folder import Farm
from turbine_dag.ingest.catalogue import Catalogue
from turbine_dag.ingest.intake import take_in
from turbine_dag.ingest.polling import request_fetch
from turbine_dag.ingest.survey import survey

pytestmark = pytest.mark.soak

SETTINGS = """
[[source]]
kind = "scada"
path = "in"
timezone = "{zone}"
[[source]]
kind = "scada"
url = "sqlite:///scada.db"
query = "select * from readings {comment}"
timezone = "{zone}"
[[source]]
kind = "scada"
url = "sqlite:///scada.db"
query = "select 'polled' as turbine, time, power_kw from readings"
look_back_hours = 30
"""


def rows(turbine, days):
    return [(turbine, f"2020-01-{day:02} 12:00:00", 100 + day) for day in days]


def export(folder, name, days):
    lines = (",".join(map(str, row)) + "\n" for row in rows(name, days))
    (folder / "in" / f"{name}.csv").write_text("turbine,time,power_kw\n" + "".join(lines))


def store(folder, days):
    with closing(sqlite3.connect(folder / "scada.db")) as database, database:
        database.executescript(
            "drop table if exists readings; create table readings(turbine, time, power_kw)"
        )
        database.executemany("insert into readings values (?, ?, ?)", rows("edited", days))


def load(folder):
    farm = Farm.open(folder)
    request_fetch(farm)
    take_in(farm, survey(farm))
    catalogue = Catalogue.load(farm)
    held = catalogue.rows("scada").select("turbine", "time", "power_kw")
    return sorted(held.rows()), [file.path for file in catalogue.files]


def test_every_kill_point(tmp_path, monkeypatch):
    farm = tmp_path / "farm"
    (farm / "in").mkdir(parents=True)
    (farm / "farm.toml").write_text(SETTINGS.format(zone="UTC", comment=""))
    for days in range(1, 5), range(2, 6):
        for name in "overwritten", "renamed", "rotated", "archived":
            export(farm, name, days)
        store(farm, days)
        load(farm)
    (farm / "in" / "archived.csv").unlink()
    for name in "renamed", "rotated":
        (farm / "in" / f"{name}.csv").rename(farm / "in" / f"{name}.old.csv")
    export(farm, "overwritten", [4, 6])
    export(farm, "rotated", [6])
    store(farm, [3, 4, 6])
    (farm / "farm.toml").write_text(SETTINGS.format(zone="Asia/Tokyo", comment="-- edited"))

    killed, lock = [], threading.Lock()

    def copying_first(change):
        def copy_and_change(*arguments, **options):
            with lock:
                drafts = shutil.ignore_patterns(".*", "cache")
                killed.append(shutil.copytree(farm, tmp_path / str(len(killed)), ignore=drafts))
                return change(*arguments, **options)

        return lambda path, *more, **options: (
            copy_and_change if "parsed" in str(path) and Path(path).exists() else change
        )(path, *more, **options)

    with monkeypatch.context() as patch:
        for name in "replace", "unlink":
            patch.setattr(os, name, copying_first(getattr(os, name)))
        undisturbed = load(farm)

    held, _ = undisturbed
    assert (len(held), len(killed) > 30) == (4 * 6 + 2 * 5, True)
    assert {time.hour for turbine, time, _ in held if turbine != "polled"} == {3}
    for copy in killed:
        assert load(copy) == undisturbed, copy
