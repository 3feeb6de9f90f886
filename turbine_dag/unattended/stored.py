"""The small files in a farm's `unattended` folder, which every process of the farm shares."""

from contextlib import suppress
from pathlib import Path
from typing import Self

from filelock import FileLock, Timeout
from pydantic import BaseModel, ValidationError

from turbine_dag.lake.atomic import write_atomically


def stored_file(farm_folder: Path, name: str) -> Path:
    return farm_folder / "unattended" / name


def is_held(lock_file: Path) -> bool:
    with suppress(Timeout), FileLock(lock_file, blocking=False):
        return False
    return True


class Stored(BaseModel):
    @classmethod
    def load(cls, path: Path) -> Self:
        """A file that is absent or damaged starts afresh: at worst, what is open is told again."""
        try:
            return cls.model_validate_json(path.read_bytes())
        except (FileNotFoundError, ValidationError):
            return cls()

    def save(self, path: Path) -> None:
        write_atomically(path, self.model_dump_json(indent=1))
