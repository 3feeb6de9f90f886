"""Finds the files that a source's path stands for."""

import glob
import os
from collections.abc import Iterator
from pathlib import Path

_UNFINISHED = (".part", ".partial", ".tmp", ".crdownload", ".filepart", ".lock", ".swp", "~")
_SYSTEM = ("thumbs.db", "desktop.ini", "__macosx", "_success")


def find_files(pattern: str, base: Path) -> list[Path]:
    """The files of a file, folder or glob, sorted, without hidden, temporary and lock files."""
    pattern = os.path.expanduser(pattern)  # noqa: PTH111 (pathlib's raises on an unknown ~name)
    if (base / pattern).exists():
        return sorted(_files_at(base / pattern))
    matches = (base / match for match in glob.glob(pattern, root_dir=base, recursive=True))  # noqa: PTH207
    return sorted({file for m in matches if not is_clutter(m.name) for file in _files_at(m)})


def is_clutter(name: str) -> bool:
    """Whether a file or folder of this name is hidden, unfinished or the system's own."""
    name = name.lower()
    return name.startswith((".", "~$")) or name.endswith(_UNFINISHED) or name in _SYSTEM


def _files_at(path: Path) -> Iterator[Path]:
    if path.is_file():
        yield path
    visited = set()
    for folder, subfolders, names in os.walk(path, followlinks=True):
        real = os.path.realpath(folder)
        if real in visited:  # A link back to a folder already listed.
            subfolders.clear()
            continue
        visited.add(real)
        subfolders[:] = sorted(name for name in subfolders if not is_clutter(name))
        files = (Path(folder, name) for name in names if not is_clutter(name))
        yield from filter(Path.is_file, files)
