"""`run` and its companions, as a user meets them."""

import os
import re
import shutil
import subprocess
import sys
from datetime import datetime, timedelta
from pathlib import Path

import pytest

from turbine_dag.farm.folder import Farm
from turbine_dag.lake.sql import run_query
from turbine_dag.tables import RAW_SCADA

pytestmark = pytest.mark.slow

HOSTILE = "=../<script>window.hacked=1</script>|'[x],"


@pytest.fixture
def farm(small_farm, tmp_path):
    return shutil.copytree(small_farm, tmp_path / "it's moved [1]#%41?")


def lake_files(farm):
    return {path: path.stat().st_mtime_ns for path in (farm / "lake").rglob("*")}


def test_a_second_run_does_no_work(cli, small_farm):
    before = lake_files(small_farm)
    code, output = cli("run", small_farm)
    assert (code, output.splitlines()[0]) == (0, "Everything is up to date.")
    assert lake_files(small_farm) == before


@pytest.mark.parametrize(
    ("path", "old", "new", "message"),
    [
        ("farm.toml", 'path = "events"', 'path = "evens"', "evens matches no file"),
        ("farm.toml", "settle_seconds = 3", 'settle_seconds = "soon"', "settle_seconds"),
        ("lake/format.json", ": ", ": 99", "format 99"),
    ],
)
def test_a_mistake_gets_one_message_and_leaves_the_lake_alone(cli, farm, path, old, new, message):
    (farm / path).write_text((farm / path).read_text().replace(old, new))
    before = lake_files(farm)
    code, output = cli("run", farm)
    assert (code, len(output.splitlines())) == (1, 1)
    assert message in output
    assert lake_files(farm) == before


def test_a_bad_file_is_set_aside_and_hostile_text_stays_text(cli, farm, browser, webhook):
    (farm / "scada" / "broken.csv").write_bytes(b"\x00\x01\x02")
    (farm / "scada" / "odd.csv").write_text(
        f'turbine,time,power_kw\n"{HOSTILE}",2021-01-05T00:00:00Z,5\n'
    )
    (farm / "events" / "odd.csv").write_text(
        "turbine,start_time,end_time,code,message\n"
        f'"{HOSTILE}",2021-01-05T00:00:00Z,2021-01-09T00:00:00Z,"{HOSTILE}","{HOSTILE} fault"\n'
    )
    settings = farm / "farm.toml"
    settings.write_text(
        settings.read_text().replace("[automation]", f'[automation]\nwebhook_url = "{webhook.url}"')
    )
    code, output = cli("run", farm)
    assert code == 1
    assert "Set aside" in output
    assert "broken.csv" in output
    assert [
        message["path"] for message in webhook.received if message["kind"] == "file_set_aside"
    ] == ["scada/broken.csv"]
    assert Farm.open(farm).lake.read(RAW_SCADA, HOSTILE).height == 1
    assert f'"\'{HOSTILE}"' in cli("sql", farm, "select turbine from turbines", "--csv")[1]

    page, errors, requests = browser.new_page(viewport={"width": 390, "height": 800}), [], []
    page.on("pageerror", lambda error: errors.append(error))
    page.on("request", lambda request: requests.append(request.url))
    titles, drawn = [], 0
    for file in sorted((farm / "report").glob("*.html")):
        page.goto(file.as_uri())
        assert page.evaluate("document.documentElement.scrollWidth") <= 390, file.name
        page.evaluate("dispatchEvent(new Event('beforeprint'))")  # Draws every unfolded chart.
        assert page.evaluate("window.hacked") is None
        for link in page.evaluate("[...document.links].map(a => a.getAttribute('href'))"):
            assert (farm / "report" / link.partition("#")[0]).exists(), link
        titles.append(page.inner_text("h1"))
        drawn += page.locator(".js-plotly-plot").count()
    assert HOSTILE in titles
    assert drawn > 5
    assert errors == []
    assert [url for url in requests if not url.startswith(("file:", "data:", "blob:"))] == []


def test_the_report_shows_its_age_and_warns_when_it_is_old(small_farm, browser):
    page = browser.new_page()
    page.goto((small_farm / "report" / "index.html").as_uri())
    data, written = (time.get_attribute("datetime") for time in page.locator("#age time").all())
    for start, hours, words, style in [
        (data, 3, r"February 2021 \(3 hours ago", "quiet"),
        (written, 5 * 24, r"written .* \(5 days ago", "caution"),
    ]:
        page.clock.set_fixed_time(datetime.fromisoformat(start) + timedelta(hours=hours))
        page.reload()
        assert re.search(words, page.inner_text("#age"))
        assert page.get_attribute("#age", "class") == style


def test_backfill_rebuilds_the_partitions_named(cli, small_farm, tmp_path, assert_same_tables):
    import dagster as dg

    farm = shutil.copytree(small_farm, tmp_path / "farm")
    assert "no such turbine" in cli("backfill", farm, "--turbine", "T9")[1]
    code, output = cli("backfill", farm, "--turbine", "T02", "--from", "2021-02", "--to", "2021-02")
    assert code == 0, output
    with dg.DagsterInstance.from_config(str(farm / "dagster")) as instance:
        latest = instance.fetch_materializations(dg.AssetKey("raw_scada"), limit=5).records
    assert latest[0].partition_key == "2021-02|T02"
    assert len({record.run_id for record in latest[1:]} | {latest[0].run_id}) == 2
    assert_same_tables(farm, small_farm)


def test_the_manuals_examples_run(manual, small_farm, tmp_path, monkeypatch):
    farm = shutil.copytree(small_farm, tmp_path / "demo-farm")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    for name, *arguments in manual.commands("turbine-dag"):
        if name == "sql" and len(arguments) > 1:
            run_query(farm / "lake", arguments[1]).to_arrow_table()
    for block in manual.blocks("python"):
        if not block.file:
            exec(block.code, {})
    for block in manual.blocks("sh"):
        subprocess.run(["sh", "-ec", block.code], check=True)


def test_the_manuals_analysis_needs_no_other_edit(manual, farm, tmp_path):
    source = tmp_path / "source"
    for folder in "turbine_dag", "assets", "dbt_project":
        shutil.copytree(Path(__file__).parents[2] / folder, source / folder)
    for block in manual.blocks("python"):
        if block.file:
            block.write(source)
    for folder in "assets", "dbt_project":  # As they are installed.
        (source / folder).rename(source / "turbine_dag" / folder)
    script = "import sys, turbine_dag.assets.building.direct as d; d.build_directly(sys.argv[1])"
    subprocess.run([sys.executable, "-c", script, farm], cwd=source, check=True)
    pages = [page.read_text() for page in (farm / "report").glob("turbine-*.html")]
    assert any("Days with possible ice" in page for page in pages)
