"""The main job on EDP Open Data and on Cubico's Kelmarsh data, with farm.toml unedited."""

import pytest

pytestmark = pytest.mark.slow


def answer(cli, farm, query):
    code, output = cli("sql", farm, query, "--csv")
    assert code == 0, output
    return output.splitlines()[1:]


def test_edp(cli, real_data, tmp_path):
    edp = real_data / "edp"
    sources = {
        "--scada": "scada",
        "--events": "wind-farm-1-logs-testing.csv",
        "--failures": "htw-failures-*.csv",
        "--weather": "wind-farm-1-metmast-testing.csv",
    }
    assert (
        cli(
            "init",
            tmp_path,
            *(part for flag, path in sources.items() for part in (flag, edp / path)),
        )[0]
        == 0
    )
    code, output = cli("run", tmp_path)
    assert code == 0, output
    assert "570 repeated rows" in output
    assert "Watchlist" in output
    assert str(tmp_path / "report" / "index.html") in output
    assert len(list(tmp_path.glob("lake/raw_scada/turbine=*/month=*/*.parquet"))) == 96
    assert answer(cli, tmp_path, "select count(*) from raw_scada") == ["289343"]
    ceiling = "select turbine, sum(rows) from data_quality where check_name = 'range' group by 1"
    assert answer(cli, tmp_path, ceiling) == ["T07,16"]
    unlogged = "select count(is_fault) from fault_labels where time < '2017-09-01'"
    assert answer(cli, tmp_path, unlogged) == ["0"]


def test_kelmarsh_runs_without_scada(cli, real_data, tmp_path):
    log, weather = (
        real_data / "kelmarsh" / name
        for name in ("status_2016_2021.csv.gz", "era5_2017_2021.parquet")
    )
    assert cli("init", tmp_path, "--events", log, "--weather", weather)[0] == 0
    code, output = cli("run", tmp_path)
    assert code == 0, output
    assert "641 forced outages" in output
    assert answer(cli, tmp_path, "select count(*) from events where category = 'fault'") == ["641"]
    status = "select state from analysis_status where analysis = 'control_charts'"
    assert answer(cli, tmp_path, status) == ["skipped"]
