"""Writes a first farm.toml from a look at the files."""

from collections.abc import Mapping, Sequence
from datetime import date
from pathlib import Path

import tomlkit

from turbine_dag.reading.settings import Kind


def propose_farm_toml(
    folder: Path,
    paths: Mapping[Kind, Sequence[str]],
    timezone: str | None,
    mapping: Mapping[str, str],
    train_until: date | None,
) -> tuple[str, list[str]]:
    farm = {"name": folder.resolve().name, "timezone": timezone or "UTC"}
    shared = {key: value for key, value in (("timezone", timezone), ("map", mapping)) if value}
    sources = [
        {"kind": kind, "path": str(Path(path).absolute()), **shared}
        for kind, patterns in paths.items()
        for path in patterns
    ]
    until = {"train_until": train_until} if train_until else {}
    return tomlkit.dumps({"farm": {**farm, **until}, "source": sources}), []
