"""Writing a file so that a reader, or a crash, sees the old contents or the new, never a part."""

import os
import sys
import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path

_UNFINISHED = ".unfinished"
_ABANDONED_AFTER_SECONDS = 3600
_PAUSES_WHILE_HELD_SECONDS = (0.01, 0.05, 0.2, 0.5, 1, 2, 4, 8, 15)


def write_atomically(path: Path, content: bytes | str, *, is_private: bool = False) -> None:
    """Replace `path` with `content`. A file that already holds it is left untouched."""
    data = content.encode() if isinstance(content, str) else content
    if path.is_file() and path.stat().st_size == len(data) and path.read_bytes() == data:
        return
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{uuid.uuid4().hex}{_UNFINISHED}")
    try:
        if is_private:
            draft.touch(mode=0o600)
        with draft.open("wb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        retrying_while_held(lambda: draft.replace(path))
    finally:
        draft.unlink(missing_ok=True)


def retrying_while_held(change: Callable[[], object]) -> None:
    """Windows refuses to replace or delete a file while a query or a virus scanner has it open."""
    for pause in _PAUSES_WHILE_HELD_SECONDS if sys.platform == "win32" else ():
        with suppress(PermissionError):
            change()
            return
        time.sleep(pause)
    change()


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
