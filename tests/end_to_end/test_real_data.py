"""The main job on EDP Open Data and on Cubico's Kelmarsh data, with farm.toml unedited."""

import re
import runpy
from pathlib import Path

import pytest

pytestmark = pytest.mark.slow


def answer(cli, farm, query):
    code, output = cli("sql", farm, query, "--csv")
    assert code == 0, output
    return output.splitlines()[1:]


@pytest.fixture
def follow_manual(manual, cli, real_data, tmp_path):
    """Runs the manual's commands for one farm, and returns all that they printed."""

    def follow(farm):
        (tmp_path / "data").symlink_to(real_data)
        printed = ""
        for arguments in manual.commands("turbine-dag", inline=False):
            if arguments[1:2] == [farm]:
                code, output = cli(*arguments, cwd=tmp_path)
                assert code == 0, output
                printed += output
        return tmp_path / farm, printed

    return follow


def test_edp(cli, follow_manual):
    farm, output = follow_manual("edp")
    assert "570 repeated rows" in output
    assert re.search(r"Watchlist\n +1 +T07 transformer", output)
    assert "The repair of 11 August 2017 worked" in output
    assert str(farm / "report" / "index.html") in output
    assert len(list(farm.glob("lake/raw_scada/turbine=*/month=*/*.parquet"))) == 98
    assert answer(cli, farm, "select count(*) from raw_scada") == ["289343"]
    offsets = "select distinct offset_minutes from log_alignment where offset_minutes is not null"
    assert answer(cli, farm, offsets) == ["0"]
    ceiling = "select turbine, sum(rows) from data_quality where check_name = 'range' group by 1"
    assert answer(cli, farm, ceiling) == ["T07,16"]
    unlogged = "select count(is_fault) from fault_labels where time < '2017-09-01'"
    assert answer(cli, farm, unlogged) == ["0"]


def test_kelmarsh_runs_without_scada(cli, follow_manual, real_data):
    farm, output = follow_manual("kelmarsh")
    faults = "select count(*) from events where category = 'fault'"
    assert f"{answer(cli, farm, faults)[0]} forced outages" in output
    # Wording places a few more, which the log itself leaves without a category.
    assert answer(cli, farm, f"{faults} and vendor_category is not null") == ["641"]
    status = "select state from analysis_status where analysis = 'control_charts'"
    assert answer(cli, farm, status) == ["skipped"]
    grid_loss = (
        "select round(technical_availability, 3) from availability "
        "where turbine = 'Kelmarsh 2' and month = '2016-04'"
    )
    assert answer(cli, farm, grid_loss) == ["0.983"]
    script = runpy.run_path(str(Path(__file__).parents[2] / "benchmarks" / "availability.py"))
    found = script["differences"](farm, real_data / "kelmarsh" / "status_2016_2021.csv.gz")
    assert found.time.abs().max() <= 0.002
    assert (found.technical.abs() > 0.002).sum() <= 1
