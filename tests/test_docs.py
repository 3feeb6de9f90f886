"""The manual names only what exists. `end_to_end/test_run.py` runs its examples."""

import re
import runpy
import shlex
from pathlib import Path

import pytest
import typer

from turbine_dag.cli.app import app
from turbine_dag.events.taxonomy import load_taxonomy
from turbine_dag.farm.folder import Farm
from turbine_dag.reading.lexicon.vendor_layouts import layouts_for
from turbine_dag.reading.settings import Source

ROOT = Path(__file__).parents[1]


def test_the_reference_pages_are_current():
    for name, text in runpy.run_path(str(ROOT / "docs" / "generate.py"))["pages"]().items():
        assert (ROOT / "docs" / name).read_text() == text, "run `make docs`"


def test_every_link_leads_somewhere(manual):
    for page, text in manual.pages.items():
        for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text):
            target = page.parent / path if path else page
            assert target.exists(), f"{page.name}: {path}"
            if anchor:
                headings = re.findall(r"(?m)^#+ (.*)", target.read_text().lower())
                anchors = {re.sub(r"[^\w -]", "", h).replace(" ", "-") for h in headings}
                assert anchor in anchors, f"{page.name}: {path}#{anchor}"


def test_no_example_escapes_the_tests(manual):
    for page, text in manual.prose().items():
        assert not re.search(r"\n\n {4}\S", text), f"{page.name}: fence the indented block"
    known = {"sh", "console", "python", "toml", "sql", "yaml", "ini", "nginx", "mermaid"}
    assert {block.language for block in manual.blocks()} <= known


def test_commands_and_their_flags_exist(manual):
    commands = typer.main.get_command(app).commands
    for name, *arguments in manual.commands("turbine-dag"):
        options = {"--help", *(option for p in commands[name].params for option in p.opts)}
        assert {word for word in arguments if word.startswith("--")} <= options, name
    # A block holds whole commands, so their arguments must parse too.
    for name, *arguments in manual.commands("turbine-dag", inline=False):
        commands[name].make_context(name, arguments)


def test_make_targets_scripts_and_tests_exist(manual):
    targets = re.findall(r"(?m)^([\w-]+):", (ROOT / "Makefile").read_text())
    assert {target for target, *_ in manual.commands("make")} <= set(targets)
    for script, *arguments in manual.commands("python"):
        source = (ROOT / script).read_text()
        for flag in filter(lambda word: word.startswith("--"), arguments):
            assert f'"{flag}"' in source, f"{script} {flag}"
    for folder, *arguments in manual.commands("pytest"):
        source = "".join(path.read_text() for path in (ROOT / folder).glob("**/test_*.py"))
        name = arguments[arguments.index("-k") + 1] if "-k" in arguments else ""
        assert re.search(rf"def test_\w*{name}", source), shlex.join([folder, *arguments])


def test_the_source_files_named_exist(manual):
    for page, text in manual.prose().items():
        for path in re.findall(
            r"`((?:turbine_dag|assets|dbt_project|tests|benchmarks)/[\w./-]*)`", text
        ):
            assert (ROOT / path).exists(), f"{page.name}: {path}"


def test_settings_layouts_and_taxonomies_load(manual, tmp_path):
    for number, block in enumerate(manual.blocks("toml")):
        farm = tmp_path / str(number) / "farm"
        farm.mkdir(parents=True)
        (farm / "farm.toml").touch()
        block.write(farm.parent, default="farm/farm.toml")
        Farm.open(farm)
        load_taxonomy(farm / "taxonomy")
        layouts_for(Source(kind="scada", path="."), farm / "layouts")


@pytest.mark.soak
def test_the_demo_finds_the_wearing_bearing(cli, tmp_path):
    code, output = cli("demo", cwd=tmp_path)
    assert code == 0, output
    assert re.search(r"Watchlist\n +1 +T01 generator bearing", output)
