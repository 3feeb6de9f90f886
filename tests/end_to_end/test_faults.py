"""Whatever befalls a run, readers see whole tables and the next run ends as an undisturbed one.

tests/ingest/test_every_kill_point.py stops loading at each of its writes.
"""

import random
import shutil
import signal
import subprocess
import sys

import polars as pl
import pytest
from polars.testing import assert_frame_equal

from turbine_dag.farm.folder import Farm
from turbine_dag.tables import EVENTS, FAILURES, RAW_SCADA, WEATHER

pytestmark = pytest.mark.slow

# Every write reaches fsync with its draft complete and not yet in place.
SABOTAGED_RUN = """
import errno, itertools, os, signal, sys
from turbine_dag.cli.app import main

fault, point, real, writes = sys.argv.pop(1), int(sys.argv.pop(1)), os.fsync, itertools.count(1)

def fsync(descriptor):
    if next(writes) >= point:
        os.ftruncate(descriptor, 10)
        if fault == "kill":
            os.kill(os.getpid(), signal.SIGKILL)
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
    real(descriptor)

os.fsync = fsync
main()
"""


@pytest.fixture
def farm(small_farm, tmp_path):
    built = shutil.ignore_patterns("lake", "models", "report", "dagster", "settled")
    return shutil.copytree(small_farm, tmp_path / "farm", ignore=built)


def sabotage(farm, fault, point):
    command = [sys.executable, "-c", SABOTAGED_RUN, fault, str(point), "run", str(farm)]
    done = subprocess.run(command, capture_output=True, text=True)
    for path in farm.glob("lake/**/*.parquet"):
        pl.read_parquet(path)
    return done


@pytest.mark.soak
def test_killed_twice_and_out_of_space(cli, farm, small_farm, assert_same_tables):
    assert [sabotage(farm, "kill", point).returncode for point in (9, 20)] == [-signal.SIGKILL] * 2
    full = sabotage(farm, "full", 5)
    assert (full.returncode, "No space left" in full.stderr, "Traceback" in full.stderr) == (
        1,
        True,
        False,
    )
    assert cli("run", farm)[0] == 0
    assert_same_tables(farm, small_farm)


def kill_until_done(farm, strides):
    """Each run gets some writes further than the last. Returns how many were killed."""
    for kills, stride in enumerate(strides):
        done = sabotage(farm, "kill", stride)
        if done.returncode != -signal.SIGKILL:
            assert done.returncode == 0, done.stderr
            return kills
    pytest.fail("the runs got no further")


@pytest.mark.soak
def test_killed_all_through_a_first_run(farm, small_farm, assert_same_tables):
    strides = (random.Random(kills).randint(3, 12) + kills for kills in range(60))
    assert kill_until_done(farm, strides) >= 8
    assert_same_tables(farm, small_farm)


@pytest.mark.soak
def test_killed_all_through_loading_exports_that_have_shrunk(small_farm, tmp_path):
    farm = shutil.copytree(small_farm, tmp_path / "farm")
    for export in farm.glob("*/*.csv"):
        if export.parent.name in ("scada", "events", "failures", "weather"):
            header, *lines = export.read_bytes().splitlines(keepends=True)
            export.write_bytes(b"".join([header, *lines[len(lines) // 3 : len(lines) // 2]]))
    assert kill_until_done(farm, range(3, 300, 5)) >= 2
    old, new = (Farm.open(folder).lake for folder in (small_farm, farm))
    for table in RAW_SCADA, EVENTS, FAILURES, WEATHER:
        assert_frame_equal(new.read(table), old.read(table))


@pytest.mark.soak
def test_two_runs_at_once_with_a_reader(cli, farm, small_farm, assert_same_tables):
    command = [sys.executable, "-m", "turbine_dag", "run", str(farm)]
    runs = [subprocess.Popen(command, stdout=subprocess.PIPE, text=True) for _ in range(2)]
    whole = set(cli("sql", small_farm, BY_PARTITION, "--csv")[1].splitlines())
    while any(run.poll() is None for run in runs):
        code, output = cli("sql", farm, BY_PARTITION, "--csv")
        assert code == 0, output
        assert set(output.splitlines()) <= whole
    assert [run.returncode for run in runs] == [0, 0]
    assert sum("Another run is working" in run.stdout.read() for run in runs) == 1
    assert_same_tables(farm, small_farm)


BY_PARTITION = "select turbine, month(time), count(*) from raw_scada group by all"
