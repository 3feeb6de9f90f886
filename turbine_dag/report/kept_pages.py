"""Keeps the pages whose tables have not changed since the last report.

Only their bodies: the menu and the dates above them are always new.
"""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property

from pydantic import TypeAdapter

from turbine_dag.report.data import ReportData

INDEX_FILE = "static/drawn.json"
_START, _END = "<!-- body -->", "<!-- /body -->"


@dataclass(frozen=True)
class DrawnPage:
    name: str
    title: str
    body: str

    @property
    def marked_body(self) -> str:
        return f"{_START}{self.body}{_END}"


@dataclass(frozen=True)
class _Group:
    versions: dict[str, str]
    """Of each table that was read for it."""
    titles: dict[str, str]


_INDEX = TypeAdapter(dict[str, _Group])


@dataclass
class KeptPages:
    version_of: Callable[[str], str] = str
    """A table's, by its name."""
    earlier: Mapping[str, bytes] = field(default_factory=dict)
    """The last report's files, if the same code and settings made them."""
    _groups: dict[str, _Group] = field(default_factory=dict)

    def group(self, key: str, data: ReportData, drawing: Iterable[DrawnPage]) -> list[DrawnPage]:
        """Pages that are drawn together. `drawing` is started only if they cannot be kept."""
        group = self._earlier_groups.get(key)
        if group and all(self.version_of(name) == was for name, was in group.versions.items()):
            pages = [DrawnPage(n, title, self._body(n)) for n, title in group.titles.items()]
        else:
            with data.noting_reads() as read:
                pages = list(drawing)
            versions = {name: self.version_of(name) for name in sorted(read)}
            group = _Group(versions, {page.name: page.title for page in pages})
        self._groups[key] = group
        return pages

    def index(self) -> bytes:
        return _INDEX.dump_json(self._groups)

    @cached_property
    def _earlier_groups(self) -> dict[str, _Group]:
        return _INDEX.validate_json(self.earlier.get(INDEX_FILE, b"{}"))

    def _body(self, name: str) -> str:
        return self.earlier[f"{name}.html"].decode().partition(_START)[2].rpartition(_END)[0]
