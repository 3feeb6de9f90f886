"""Writing a file so that a reader, or a crash, sees the old contents or the new, never a part."""

import os
import time
import uuid
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

_UNFINISHED = ".unfinished"
_ABANDONED_AFTER_SECONDS = 3600


def write_atomically(path: Path, content: bytes | str) -> None:
    """Replace `path` with `content`. A file that already holds it is left untouched."""
    data = content.encode() if isinstance(content, str) else content
    if path.is_file() and path.stat().st_size == len(data) and path.read_bytes() == data:
        return
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{uuid.uuid4().hex}{_UNFINISHED}")
    try:
        with draft.open("wb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def remove_abandoned_drafts(folder: Path) -> None:
    """Delete what killed writers left behind; a recent draft may still have its writer."""
    for draft in (Path(file) for file in files_under(folder) if _is_draft(file.name)):
        with suppress(FileNotFoundError):
            if time.time() - draft.stat().st_mtime > _ABANDONED_AFTER_SECONDS:
                draft.unlink()


def files_under(folder: Path | str) -> Iterator[os.DirEntry[str]]:
    """Like `Path.rglob`, which takes seconds over a fleet's lake."""
    with suppress(FileNotFoundError, PermissionError), os.scandir(folder) as entries:
        for entry in entries:
            if entry.is_dir(follow_symlinks=False):
                yield from files_under(entry.path)
            else:
                yield entry


def _is_draft(name: str) -> bool:
    return name.startswith(".") and name.endswith(_UNFINISHED)
