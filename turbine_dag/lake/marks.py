"""Fingerprints of data and of files, which tell what has changed."""

import hashlib
import json
import os
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

from turbine_dag.lake.atomic import write_atomically

_LENGTH = 20
_AS_JSON = json.JSONEncoder(sort_keys=True, default=str, check_circular=False).encode


def digest(*values: object) -> str:
    """A short, stable fingerprint of plain data."""
    return hashlib.sha256(_AS_JSON(values).encode()).hexdigest()[:_LENGTH]


def file_digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()[:_LENGTH]


class FileMark(NamedTuple):
    """Enough to recognise a file again: quickly by size and time, else by its contents."""

    size: int
    mtime_ns: int
    digest: str

    @classmethod
    def of(cls, path: Path) -> "FileMark":
        status = path.stat()
        return cls(status.st_size, status.st_mtime_ns, file_digest(path))

    @classmethod
    def of_writing(cls, path: Path, content: bytes | str) -> "FileMark":
        """Write a file atomically, and mark it."""
        data = content.encode() if isinstance(content, str) else content
        write_atomically(path, data)
        return cls(len(data), path.stat().st_mtime_ns, hashlib.sha256(data).hexdigest()[:_LENGTH])

    def matches(self, path: Path | str) -> bool:
        try:
            status = os.stat(path)  # noqa: PTH116 (a Path for each of a fleet's files is slow)
            return status.st_size == self.size and (
                status.st_mtime_ns == self.mtime_ns
                or _digest_as_of(path, status.st_mtime_ns, status.st_ctime_ns) == self.digest
            )
        except OSError:
            return False


@lru_cache(maxsize=2**16)  # Every file of a copied farm has a new time, and is looked at often.
def _digest_as_of(path: Path | str, *_times_ns: int) -> str:
    """Both times are needed: one can be set back, and on Windows the other is of creation."""
    return file_digest(Path(path))
