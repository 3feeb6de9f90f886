"""Fingerprints of the installed code and of a farm's own rule files."""

from functools import cache
from importlib.util import find_spec
from pathlib import Path

from turbine_dag.lake.marks import digest, file_digest

_PACKAGE = Path(__file__).parents[1]
_SOURCE_SUFFIXES = {".py", ".toml", ".sql", ".yml", ".html", ".css", ".js"}


def package_folder(name: str) -> Path:
    """Where `turbine_dag.<name>` is: in a checkout, two of them lie outside the package."""
    if (_PACKAGE / name).exists():
        return _PACKAGE / name
    spec = find_spec(f"turbine_dag.{name}")
    assert spec and spec.origin, f"turbine_dag.{name} is not installed"
    return Path(spec.origin).parent


def manual_folder() -> Path:
    """In a checkout, docs/ lies beside the package."""
    return _PACKAGE / "docs" if (_PACKAGE / "docs").exists() else _PACKAGE.parent / "docs"


@cache
def code_version(*parts: str) -> str:
    """Changes with the named parts of the package, or with any of it if none is named."""
    return digest(
        [folder_version(package_folder(p)) for p in parts or (".", "assets", "dbt_project")]
    )


def folder_version(path: Path) -> str:
    """Changes with the contents of a file, or of the source and rule files in a folder."""
    if path.is_file():
        return file_digest(path)
    files = (file for file in path.rglob("*") if file.suffix in _SOURCE_SUFFIXES)
    return digest({file.relative_to(path).as_posix(): file_digest(file) for file in files})
