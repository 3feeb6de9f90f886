"""A simulated farm as the CSV files that a real one would export."""

from collections.abc import Collection
from pathlib import Path

import polars as pl

from turbine_dag.errors import InputError
from turbine_dag.simulator.farm import ALL_KINDS, KINDS, simulate_turbines, turbine_names

_FOLDERS = ("scada", "events", "failures", "weather")


def write_exports(
    folder: Path,
    turbines: int = 6,
    days: int = 730,
    seed: int = 0,
    *,
    plant: Collection[str] = KINDS,
    dirty: bool = True,
) -> pl.DataFrame:
    """Write `simulate_farm`'s frames under `folder`, one turbine at a time, and return the truth.

    The same simulation may be written again. Any other file in the way is refused.
    """
    failures, losses, truths = [], [], []
    try:
        parts = simulate_turbines(turbines, days, seed, plant=plant, dirty=dirty)
        for index, (name, part) in enumerate(zip(turbine_names(turbines), parts, strict=True)):
            if index == 0:
                _claim(folder, turbines, _recipe(turbines, days, seed, plant, dirty))
                _write(part.weather, folder / "weather" / "weather.csv")
            _write(part.scada, folder / "scada" / f"{name}.csv")
            _write(part.events, folder / "events" / f"{name}.csv")
            failures.append(part.failures)
            losses.append(part.losses)
            truths.append(part.truth)
        truth = pl.concat(truths)
        _write(pl.concat(failures), folder / "failures" / "failures.csv")
        _write(pl.concat(losses), folder / "losses.csv")
        _write(truth, folder / "truth.csv")
    except OSError as error:
        raise InputError(
            f"Cannot write to {folder}: {error.strerror or error}. "
            "Choose a writable folder with enough free space."
        ) from error
    return truth


def _recipe(turbines: int, days: int, seed: int, plant: Collection[str], dirty: bool) -> str:
    planted = ", ".join(kind for kind in ALL_KINDS if kind in plant) or "nothing"
    return (
        f"Simulated by turbine-dag: {turbines} turbines, {days} days, seed {seed}, "
        f"{'dirty' if dirty else 'clean'} data.\nPlanted: {planted}.\n"
    )


def _claim(folder: Path, turbines: int, recipe: str) -> None:
    """Make the export folders, unless they hold anything but this very simulation.

    A name is no proof: a real export may be called T01.csv too. The note beside them is.
    """
    note = folder / "simulation.txt"
    answers = {note, folder / "truth.csv", folder / "losses.csv"}
    found = {path for name in _FOLDERS for path in (folder / name).glob("*")}
    found |= {path for path in answers if path.exists()}
    if note.is_file() and note.read_bytes() == recipe.encode():
        found -= answers
        found -= {folder / name / f"{name}.csv" for name in ("failures", "weather")}
        names = turbine_names(turbines)
        found -= {folder / kind / f"{name}.csv" for kind in ("scada", "events") for name in names}
    if found:
        raise InputError(
            f"{min(found)} is not part of this simulation, and would be mixed with it or "
            "overwritten. Choose an empty folder, or move the files away."
        )
    for name in _FOLDERS:
        (folder / name).mkdir(parents=True, exist_ok=True)
    note.write_bytes(recipe.encode())


def _write(frame: pl.DataFrame, path: Path) -> None:
    with path.open("wb") as file:
        frame.write_csv(file, datetime_format="%Y-%m-%dT%H:%M:%SZ")
