"""`turbine-dag simulate`."""

from pathlib import Path
from typing import Annotated

import typer


def simulate(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where to write the exports.")],
    turbines: Annotated[int, typer.Option(min=1, metavar="N", help="How many turbines.")] = 6,
    days: Annotated[
        int, typer.Option(min=1, metavar="N", help="How many days, from 1 January 2021.")
    ] = 730,
    seed: Annotated[
        int, typer.Option(min=0, metavar="N", help="The same seed gives the same files.")
    ] = 0,
    healthy: Annotated[bool, typer.Option("--healthy", help="Plant no faults.")] = False,
) -> None:
    """Write a simulated farm's exports. Its truth.csv lists what was planted in them."""
    from turbine_dag.simulator.exports import write_exports
    from turbine_dag.simulator.farm import KINDS

    truth = write_exports(folder, turbines, days, seed, plant=() if healthy else KINDS)
    faults = truth["kind"].is_in(KINDS).sum()
    typer.echo(f"Wrote scada/, events/, failures/ and weather/ in {folder}")
    typer.echo(f"Planted faults: {faults}, listed with the dirty data in {folder / 'truth.csv'}")
