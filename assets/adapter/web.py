"""Dagster's web server, with the report and the manual beside it for its assets to link to."""

import os
import re
from pathlib import Path
from typing import Any

import dagster_webserver.app
from dagster_webserver.cli import main
from dagster_webserver.webserver import DagsterWebserver
from markdown_it import MarkdownIt
from starlette.requests import Request
from starlette.responses import FileResponse, HTMLResponse, RedirectResponse, Response
from starlette.routing import Route

from turbine_dag.farm.folder import FARM_VARIABLE
from turbine_dag.farm.versions import manual_folder

_PAGE = """<!doctype html><html lang="en"><meta charset="utf-8"><title>turbine-dag</title><style>
body {{ font: 16px/1.5 system-ui, sans-serif; max-width: 56rem; margin: auto; padding: 1rem }}
td, th {{ border-bottom: 1px solid #ddd; padding: .3rem .6rem; text-align: left }}
table {{ border-collapse: collapse }} img {{ max-width: 100% }}
pre {{ background: #f5f5f5; padding: .8rem; overflow: auto }}</style>{}</html>"""


def report(request: Request) -> Response:
    folder = Path(os.environ[FARM_VARIABLE], "report")
    if file := _within(folder, request.path_params["name"]):
        return FileResponse(file, headers={"Cache-Control": "no-cache"})
    if (folder / "index.html").is_file():  # An analysis that could not run has no page.
        return RedirectResponse("/report/index.html")
    return Response("The report has not been written yet.", 404)


def manual(request: Request) -> Response:
    file = _within(manual_folder(), request.path_params["name"])
    if file and file.suffix == ".png":
        return FileResponse(file)
    if not (file and file.suffix == ".md"):
        return Response("The manual has no such page.", 404)
    html = MarkdownIt("js-default").render(file.read_text("utf-8"))
    return HTMLResponse(_PAGE.format(re.sub(r"<(h\d)>(.*?)</h\d>", _with_anchor, html)))


def _with_anchor(heading: re.Match[str]) -> str:
    anchor = re.sub(r"<.*?>|[^\w -]", "", heading[2].lower()).replace(" ", "-")
    return f'<{heading[1]} id="{anchor}">{heading[2]}</{heading[1]}>'


def _within(folder: Path, name: str) -> Path | None:
    """Chosen among the files that are there, so that no name leads out of the folder."""
    files = (path for path in folder.rglob("*") if path.is_file())
    return next((path for path in files if path.relative_to(folder).as_posix() == name), None)


class _Webserver(DagsterWebserver):
    def build_static_routes(self) -> list[Any]:
        pages = [Route("/report/{name:path}", report), Route("/manual/{name:path}", manual)]
        return [*pages, *super().build_static_routes()]  # type: ignore[no-untyped-call]


if __name__ == "__main__":
    dagster_webserver.app.DagsterWebserver = _Webserver  # type: ignore[attr-defined]
    main()  # type: ignore[no-untyped-call]
