"""Imports the analyses that farm.toml names. One that cannot be imported says where, and why."""

import pkgutil
import sys
import traceback
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import lru_cache
from importlib import import_module, invalidate_caches
from importlib.machinery import ModuleSpec, PathFinder
from importlib.util import find_spec, module_from_spec, spec_from_file_location
from pathlib import Path
from types import CodeType, ModuleType
from typing import TypeVar

from turbine_dag import discovery
from turbine_dag.farm.versions import folder_version
from turbine_dag.section import Section

Kind = TypeVar("Kind")


@dataclass(frozen=True)
class Addition:
    name: str
    path: Path | None = None
    """Its folder, or its one file."""
    version: str = ""
    problem: str | None = None
    """Why it could not be loaded."""
    modules: Mapping[str, ModuleType] = field(default_factory=dict, compare=False)

    def declared(self, kind: type[Kind]) -> list[Kind]:
        """The instances of `kind` among its modules' names, which may include some of ours."""
        return list({id(v): v for v in self._values() if isinstance(v, kind)}.values())

    @property
    def sections(self) -> list[type[Section]]:
        classes = (kind for kind in self.declared(type) if kind.__module__ in self.modules)
        return [kind for kind in classes if issubclass(kind, Section) and hasattr(kind, "heading")]

    def explain(self, error: BaseException, code: CodeType | None = None) -> str:
        """An error with the last line of this addition that it passed, or else that of `code`."""
        places = [(code.co_filename, code.co_firstlineno)] if code else []
        places += [(f.filename, f.lineno or 1) for f in traceback.extract_tb(error.__traceback__)]
        message = str(error).strip().partition("\n")[0]
        if isinstance(error, SyntaxError):
            places, message = [*places, (str(error.filename), error.lineno or 1)], error.msg
        own = [place for place in places if self.path and Path(place[0]).is_relative_to(self.path)]
        where = "{}, line {}".format(*own[-1]) if own else self.path or self.name
        return f"{where}: {type(error).__name__}: {message[:300]}"

    def _values(self) -> Iterator[object]:
        return (value for module in self.modules.values() for value in vars(module).values())


_LOADED: set[ModuleType] = set()


def load_analysis(farm: Path, name: str) -> Addition:
    """From the farm's folder if it is there. It is imported anew when its files have changed."""
    own = _in_folder(farm, name)
    if own and _is_taken(name, own):
        return Addition(name, own, problem=f"{own}: Python already has a `{name}`. Rename yours.")
    path = own or _installed(name)
    if path is None:
        problem = (
            f"{farm / 'farm.toml'}, [additions]: `{name}` is neither in the farm's folder nor "
            "installed. Put it there, install it, or correct its name."
        )
        return Addition(name, problem=problem)
    addition = _imported(Addition(name, path, folder_version(path)), is_installed=not own)
    sys.modules.update(addition.modules)  # Another farm may have its own under this name.
    return addition


def _in_folder(farm: Path, name: str) -> Path | None:
    if any((farm / name).glob("*.py")):
        return farm / name
    return farm / f"{name}.py" if (farm / f"{name}.py").is_file() else None


def _is_taken(name: str, path: Path) -> bool:
    other = PathFinder.find_spec(name)
    return name in sys.stdlib_module_names or (other is not None and _path_of(other) != path)


def _installed(name: str) -> Path | None:
    if sys.modules.get(name) in _LOADED:
        del sys.modules[name]
    try:
        spec = find_spec(name)
    except Exception:  # Finding a.b runs a, which may raise anything.
        return None
    return _path_of(spec) if spec else None


def _path_of(spec: ModuleSpec) -> Path:
    return Path(next(iter(spec.submodule_search_locations or [str(spec.origin)]))).resolve()


@lru_cache(maxsize=64)
def _imported(addition: Addition, is_installed: bool) -> Addition:
    name = addition.name
    for earlier in _modules_of(name):
        del sys.modules[earlier]
    invalidate_caches()
    try:
        _import_all(import_module(name) if is_installed else _import_from(addition.path, name))
    except (Exception, SystemExit) as error:
        return replace(addition, problem=addition.explain(error))
    finally:
        _LOADED.update(_modules_of(name).values())
    loaded = replace(addition, modules=_modules_of(name))
    for section in loaded.sections:
        if section.heading in (*discovery.sections(), "source"):
            file = sys.modules[section.__module__].__file__
            return replace(addition, problem=f"{file}: [{section.heading}] is taken. Rename it.")
    return loaded


def _import_from(path: Path | None, name: str) -> ModuleType:
    """Not through sys.path, where the farm's dbt/ and dagster/ would stand for those packages."""
    assert path
    source = path / "__init__.py" if path.is_dir() else path
    spec = spec_from_file_location(name, source)
    assert spec and spec.loader
    module = sys.modules[name] = module_from_spec(spec)
    if source.exists():
        spec.loader.exec_module(module)
    return module


def _import_all(package: ModuleType) -> None:
    for found in pkgutil.iter_modules(getattr(package, "__path__", [])):
        if not found.name.startswith(("_", "test", "conftest")):
            _import_all(import_module(f"{package.__name__}.{found.name}"))


def _modules_of(name: str) -> dict[str, ModuleType]:
    return {key: m for key, m in list(sys.modules.items()) if f"{key}.".startswith(f"{name}.")}
