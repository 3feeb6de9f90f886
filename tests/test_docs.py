import os
import re
import runpy
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGES = [*ROOT.glob("*.md"), *ROOT.glob("docs/*.md")]


def blocks(language):
    pattern = re.compile(rf"^```{language}\n(.*?)^```", re.DOTALL | re.MULTILINE)
    return [(page.name, code) for page in PAGES for code in pattern.findall(page.read_text())]


def test_the_reference_pages_are_current():
    for name, text in runpy.run_path(str(ROOT / "docs" / "generate.py"))["pages"]().items():
        assert (ROOT / "docs" / name).read_text() == text, "run `make docs`"


def test_every_link_leads_somewhere():
    for page in PAGES:
        for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
            target = page.parent / path if path else page
            assert target.exists(), f"{page.name}: {path}"
            if anchor:
                headings = re.findall(r"(?m)^#+ (.*)", target.read_text().lower())
                assert anchor in {re.sub(r"[^\w -]", "", h).replace(" ", "-") for h in headings}


@pytest.mark.soak
def test_the_demo_finds_the_wearing_bearing_and_the_examples_run_on_it(cli, tmp_path):
    code, output = cli("demo", cwd=tmp_path)
    assert code == 0, output
    assert re.search(r"Watchlist\n +1 +T01 generator bearing", output)
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    examples = [["sh", "-ec", code] for _, code in blocks("sh")] + [
        [sys.executable, "-c", code] for name, code in blocks("python") if "adding" not in name
    ]
    for command in examples:
        subprocess.run(command, cwd=tmp_path, env=os.environ | {"PATH": path}, check=True)
