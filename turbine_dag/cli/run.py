"""`turbine-dag run`, `demo` and `ui`."""

from pathlib import Path
from typing import Annotated

import typer

FarmArgument = Annotated[Path, typer.Argument(metavar="FARM", help="The farm's folder.")]
PortOption = Annotated[
    int, typer.Option(min=1, max=65535, metavar="NUMBER", help="The UI's port on loopback.")
]


def run(
    folder: FarmArgument,
    select: Annotated[
        list[str] | None,
        typer.Option(
            metavar="ASSETS",
            help="Only these assets and what they need, such as raw_scada or group:marts. "
            "Repeatable.",
        ),
    ] = None,
    retrain: Annotated[
        bool, typer.Option("--retrain", help="Train the models again, to take in newer data.")
    ] = False,
) -> None:
    """Bring a farm up to date, and print its watchlist.

    Only what is out of date is built. The last line is the report's path.
    """
    from turbine_dag.cli.telling import open_or_tell
    from turbine_dag.cli.update import update

    update(open_or_tell(folder), select or [], retrain)


def demo(
    folder: Annotated[
        Path, typer.Argument(metavar="FARM", help="Where to put the demo farm.")
    ] = Path("demo-farm"),
) -> None:
    """Simulate a farm's exports, then init and run it."""
    import tomlkit

    from turbine_dag.cli.init import init
    from turbine_dag.cli.simulate import simulate
    from turbine_dag.errors import InputError
    from turbine_dag.lake.atomic import write_atomically

    exports = folder / "simulated"
    if not (folder / "farm.toml").exists():
        simulate(exports)
        scada, events, failures, weather = (
            [str(exports / kind)] for kind in ("scada", "events", "failures", "weather")
        )
        init(folder, scada, events, failures, weather)
        settings = tomlkit.parse((folder / "farm.toml").read_text("utf-8"))
        settings["farm"]["name"] = "Simulated farm"
        write_atomically(folder / "farm.toml", tomlkit.dumps(settings))
        print("The demo runs it now. A first run trains every model, which takes a minute or two.")
    elif not (exports / "truth.csv").exists():
        raise InputError(f"{folder} is a farm of your own. Give the demo another folder.")
    run(folder)
    print(f"This farm is simulated. What was planted in it: {exports / 'truth.csv'}")


def ui(folder: FarmArgument, port: PortOption = 3000) -> None:
    """Start Dagster's UI, and keep the farm up to date.

    Its daemon loads new files as they arrive, until you stop it with Ctrl-C.
    """
    from turbine_dag.cli.launcher import check_can_serve, serve
    from turbine_dag.cli.telling import in_service, open_or_tell

    farm = open_or_tell(folder)
    check_can_serve(port, is_cluster=False)
    with in_service(farm):
        serve(farm, port)
