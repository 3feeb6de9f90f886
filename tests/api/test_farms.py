"""A farm's folder, from Python."""

import pytest

import turbine_dag as td

SCADA = "Unit,Stamp,Output\nA,2021-03-01 12:00,500\nB,2021-03-01 12:00,700\n"
COLUMNS = {"Unit": "turbine", "Stamp": "time", "Output": "power_kw"}


@pytest.fixture
def farm(tmp_path):
    (tmp_path / "scada").mkdir()
    (tmp_path / "scada" / "march.csv").write_text(SCADA)
    options = {"columns": COLUMNS, "timezone": "Europe/Berlin", "train_until": "2021-04-01"}
    return td.create_farm(tmp_path / "farm", scada=tmp_path / "scada", **options)


def test_mistakes_are_input_errors(farm, tmp_path):
    with pytest.raises(td.InputError, match=r"farm\.toml"):
        td.open_farm(tmp_path / "scada")
    with pytest.raises(td.InputError, match="Did you mean `watchlist`"):
        farm.table("watchlst")
    with pytest.raises(td.InputError, match="not kept by turbine"):
        farm.table("model_scores", turbine="A")
    with pytest.raises(td.InputError, match="no_such_table"):
        farm.sql("from no_such_table")
    assert farm.table("watchlist").is_empty()


@pytest.mark.slow
def test_a_run_builds_what_it_can_before_it_raises_for_a_bad_file(farm, tmp_path):
    (tmp_path / "scada" / "broken.csv").write_bytes(b"\x00\x01")
    with pytest.raises(td.InputError, match=r"broken\.csv"):
        farm.run("raw_scada")
    assert td.open_farm(farm.folder).table("raw_scada", "B")["power_kw"].to_list() == [700]
    assert farm.sql("select distinct hour(time) from raw_scada").item() == 11
