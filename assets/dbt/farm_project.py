"""Makes a dbt project of a farm's dbt/ folder, with ours as its package.

dbt refuses a whole project for one file that it cannot parse. Such a file is left out, with its
reason, and the rest is parsed again.
"""

import json
import re
import shutil
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from graphlib import CycleError
from pathlib import Path

import yaml
from filelock import FileLock
from pydantic import BaseModel, TypeAdapter

from turbine_dag.additions.dbt_files import FOLDER, dbt_files
from turbine_dag.farm.folder import Farm
from turbine_dag.farm.versions import code_version, package_folder
from turbine_dag.lake.atomic import write_atomically
from turbine_dag.lake.marks import digest
from turbine_dag.lake.records import RecordReader
from turbine_dag.marts.tables import MARTS

from .errors import located, summary
from .nodes import Node, nodes_of
from .places import workplace

_SETTINGS = "dbt_project.yml"
_KINDS = ("models", "tests", "macros", "seeds")
_NOT_USED = ("profiles.yml", "packages.yml", "dependencies.yml", "selectors.yml")
_NAME = re.compile(r"[a-z][a-z0-9_]*")


class Parsed(BaseModel):
    version: str
    package: str = "farm"
    nodes: list[Node] = []
    origins: dict[str, str] = {}
    """For each file of the project, its path within the farm's dbt/."""
    left_out: dict[str, str] = {}
    """Files of the project, each with why."""


_READER = RecordReader(TypeAdapter(Parsed))


def project_folder(farm: Farm) -> Path:
    return workplace(farm.cache) / "farm-dbt"


def own_warehouse(farm: Farm) -> Path:
    return project_folder(farm) / "warehouse.duckdb"


def parsed(farm: Farm, sources: Collection[str], taken: Collection[str]) -> Parsed:
    """`sources` are the tables that it may read, and `taken` the names that no model may have."""
    if found := _stored(farm, _version(farm, sources, taken)):
        return found
    with holding(farm, sources, taken) as found:
        return found


@contextmanager
def holding(farm: Farm, sources: Collection[str], taken: Collection[str]) -> Iterator[Parsed]:
    """The project, which nobody else changes or builds meanwhile."""
    version = _version(farm, sources, taken)
    with FileLock(farm.cache / "farm-dbt.lock"):
        if not (found := _stored(farm, version)):
            found = _parse(farm, Parsed(version=version), sources, taken)
            write_atomically(project_folder(farm) / "parsed.json", found.model_dump_json())
        yield found


def _version(farm: Farm, sources: Collection[str], taken: Collection[str]) -> str:
    return digest(code_version(), farm.dbt_version, farm.folder, sorted(sources), sorted(taken))


def _stored(farm: Farm, version: str) -> Parsed | None:
    found = _READER.read(project_folder(farm) / "parsed.json")
    return found if found and found.version == version else None


def _parse(farm: Farm, found: Parsed, sources: Collection[str], taken: Collection[str]) -> Parsed:
    from .running import run_dbt

    project, own = project_folder(farm), farm.folder / FOLDER
    shutil.rmtree(project, ignore_errors=True)
    _copy_ours(project / "dbt_packages" / "turbine_dag", sources)
    _copy_theirs(own, project, found, {*taken, *_our_models()})
    while True:
        error = run_dbt(project, project / "target", own_warehouse(farm), "parse").error
        if not error:
            manifest = json.loads((project / "target" / "manifest.json").read_bytes())
            try:
                found.nodes = nodes_of(manifest, found.package)
                return found
            except CycleError as cycle:
                files = [manifest["nodes"][id]["original_file_path"] for id in cycle.args[1]]
                error = f"These models `ref` each other in a circle: {', '.join(files)}"
        remaining = [file for file in found.origins if file not in found.left_out]
        if not (file := _blamed(error, remaining)):
            return found.model_copy(
                update={"left_out": dict.fromkeys(remaining, f"{own}: {summary(error)}")}
            )
        found.left_out[file] = located(error, own / found.origins[file])
        (project / file).unlink()
        if file == _SETTINGS:
            found.package = _write_settings(project, {})


def _blamed(error: str, files: Collection[str]) -> str | None:
    """dbt names a file by its path in the project, or by its path in models/ or the like."""
    text = error.replace("\\", "/")
    for is_whole in True, False:
        for file in files:
            spelling = file if is_whole else file.split("/", 1)[-1]
            if re.search(rf"(?<![\w-]){re.escape(spelling)}", text):
                return file
    return None


def _copy_theirs(own: Path, project: Path, found: Parsed, taken: set[str]) -> None:
    for path in dbt_files(own.parent):
        if path.as_posix() in _NOT_USED:
            continue
        is_placed = path.parts[0] in _KINDS or path.as_posix() == _SETTINGS
        place = path if is_placed else ("seeds" if path.suffix == ".csv" else "models") / path
        file = place.as_posix()
        found.origins[file] = path.as_posix()
        try:
            text = (own / path).read_text("utf-8-sig")
        except UnicodeError:
            found.left_out[file] = f"{own / path}: it is not UTF-8. Save it as that."
            continue
        if name := model_name(file):
            if name in taken or not _NAME.fullmatch(name):
                why = "is taken" if name in taken else "is not in lower case, digits and _"
                found.left_out[file] = f"{own / path}, line 1: the name {name} {why}. Rename it."
                continue
            taken.add(name)
        write_atomically(project / place, text)
    try:
        settings = yaml.safe_load((project / _SETTINGS).read_bytes()) or {}
        found.package = _write_settings(project, dict(settings))
    except FileNotFoundError:
        _write_settings(project, {})
    except (yaml.YAMLError, TypeError, ValueError) as error:
        found.left_out[_SETTINGS] = located(str(error), own / _SETTINGS)
        _write_settings(project, {})


def model_name(file: str) -> str | None:
    """Of the model or seed in a file of the project."""
    path = Path(file)
    return (
        path.stem
        if (path.parts[0], path.suffix) in (("models", ".sql"), ("seeds", ".csv"))
        else None
    )


def _write_settings(project: Path, theirs: Mapping[str, object]) -> str:
    kept = ("name", "vars", "models", "seeds", "data_tests", "tests")
    settings = {"name": "farm"} | {key: theirs[key] for key in kept if key in theirs}
    settings |= {"profile": "turbine_dag", "flags": {"send_anonymous_usage_stats": False}}
    write_atomically(project / _SETTINGS, yaml.safe_dump(settings))
    return str(settings["name"])


def _our_models() -> list[str]:
    return [path.stem for path in package_folder("dbt_project").glob("models/**/*.sql")]


def _copy_ours(package: Path, sources: Collection[str]) -> None:
    """Without our tests, and with each mart as a view of what the lake has."""
    ours = package_folder("dbt_project")
    for path in [ours / _SETTINGS, *(p for kind in _KINDS for p in ours.glob(f"{kind}/**/*.sql"))]:
        write_atomically(package / path.relative_to(ours), path.read_bytes())
    for mart in MARTS:
        view = "{{ config(materialized='view') }} from {{ source('lake', '%s') }}"
        write_atomically(package / "models" / "marts" / f"{mart.name}.sql", view % mart.name)
    lake = {"name": "lake", "tables": [{"name": name} for name in sorted(sources)]}
    write_atomically(package / "models" / "sources.yml", yaml.safe_dump({"sources": [lake]}))
