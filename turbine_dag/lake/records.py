"""Small JSON files that a run reads again and again."""

from pathlib import Path
from typing import Generic, TypeVar

from pydantic import TypeAdapter, ValidationError

Record = TypeVar("Record")


class RecordReader(Generic[Record]):
    """Parses a file only if its contents have changed, so what it returns must not be altered."""

    def __init__(self, adapter: TypeAdapter[Record]) -> None:
        self._adapter = adapter
        self._seen: dict[Path, tuple[bytes, Record]] = {}

    def read(self, path: Path) -> Record | None:
        """None if the file is absent or damaged."""
        try:
            content = path.read_bytes()
            seen = self._seen.get(path)
            if seen is None or seen[0] != content:
                seen = self._seen[path] = content, self._adapter.validate_json(content)
        except (FileNotFoundError, ValidationError):
            return None
        return seen[1]
