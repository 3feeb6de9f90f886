import json
import os
import runpy
import shutil
import subprocess
import sys
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def real_data():
    """The folder of public wind farm data that lies beside the checkout."""
    folder = Path(__file__).parents[2] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip(f"the public EDP and Kelmarsh data is not at {folder}")
    return folder


@pytest.fixture(scope="session")
def manual():
    return runpy.run_path(str(Path(__file__).with_name("manual.py")))["Manual"]()


@pytest.fixture(scope="session")
def cli():
    """Runs the installed command, and returns its exit code and all that it printed."""

    def run(*arguments, **options):
        command = [sys.executable, "-m", "turbine_dag", *map(str, arguments)]
        environment = os.environ | {"COLUMNS": "200"}
        done = subprocess.run(command, capture_output=True, text=True, env=environment, **options)
        assert "Traceback" not in done.stdout + done.stderr
        return done.returncode, done.stdout + done.stderr

    return run


@pytest.fixture(scope="session")
def make_farm():
    """Makes a farm whose sources are its own folders scada/, events/, failures/ and weather/."""

    def make(folder, settings="", **simulation):
        from turbine_dag.simulator.exports import write_exports

        if simulation:
            write_exports(folder, **simulation)
        for kind in "scada", "events", "failures", "weather":
            (folder / kind).mkdir(parents=True, exist_ok=True)
            settings += f'\n[[source]]\nkind = "{kind}"\npath = "{kind}"\n'
        (folder / "farm.toml").write_text(settings)
        return folder

    return make


@pytest.fixture(scope="session")
def build_farm():
    from turbine_dag.assets.building.direct import build_directly

    return build_directly


@pytest.fixture(scope="session")
def assert_same_tables():
    """Compares every table of two farms."""
    from polars.testing import assert_frame_equal

    from turbine_dag import discovery
    from turbine_dag.lake.store import Lake

    def compare(one, other, skip=()):
        for name, table in discovery.tables().items():
            if name not in skip:
                frames = [Lake(farm / "lake").read(table) for farm in (one, other)]
                try:
                    assert_frame_equal(*frames, rel_tol=1e-9, abs_tol=1e-9)
                except AssertionError as difference:
                    pytest.fail(f"{name} differs: {difference}")

    return compare


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import sync_playwright

    path = shutil.which("chromium") or shutil.which("chromium-browser")
    if not path:
        pytest.skip("Chromium is not on the PATH")
    quiet = ["--disable-background-networking", "--disable-component-update"]
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=quiet)


@pytest.fixture
def webhook():
    """A receiver on loopback. It answers with the codes in `answers`, then with 200."""

    class Receiver(BaseHTTPRequestHandler):
        def do_POST(self):
            body = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
            code = server.answers.pop(0) if server.answers else 200
            if code == 200:
                server.received.append(body)
            self.send_response(code)
            self.send_header("Location", "/elsewhere")
            self.end_headers()

        def log_message(self, *_):
            pass

    server = HTTPServer(("127.0.0.1", 0), Receiver)
    server.answers, server.received, server.url = [], [], f"http://127.0.0.1:{server.server_port}/"
    threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
    yield server
    server.shutdown()
    server.server_close()
