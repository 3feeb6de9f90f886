"""Where dbt may write."""

import tempfile
from pathlib import Path

from turbine_dag.lake.atomic import write_atomically
from turbine_dag.lake.marks import digest


def workplace(cache: Path) -> Path:
    """dbt and DuckDB cut a path at # or ?, so a farm named so has it among the temporary files."""
    if set(str(cache)).isdisjoint("#?"):
        return cache
    prefix, pointer = f"turbine-dag-{digest(cache)}-", cache / "warehouse-folder"
    folder = Path(pointer.read_text("utf-8") if pointer.exists() else "")
    if not (folder.name.startswith(prefix) and folder.is_dir()):
        folder = Path(tempfile.mkdtemp(prefix=prefix))
        write_atomically(pointer, str(folder))
    return folder
