"""`turbine-dag acknowledge`."""

from typing import TYPE_CHECKING, Annotated

import typer

from turbine_dag.cli.run import FarmArgument
from turbine_dag.errors import InputError

if TYPE_CHECKING:
    import polars as pl


def acknowledge(
    folder: FarmArgument,
    alert: Annotated[
        str | None,
        typer.Argument(
            metavar="ALERT",
            help="An alert's id, or a turbine with one open alert. Omit it for a list.",
        ),
    ] = None,
    note: Annotated[str, typer.Option(metavar="TEXT", help="What was found or decided.")] = "",
) -> None:
    """List open alerts, or note that one is in hand.

    An acknowledged alert or sensor problem moves to the end of the watchlist.
    """
    import polars as pl
    from filelock import FileLock

    from turbine_dag.early_warning.acknowledgements import FILE_NAME, read_notes, write_note
    from turbine_dag.early_warning.tables import ALERTS, SENSOR_PROBLEMS
    from turbine_dag.farm.folder import Farm

    farm = Farm.open(folder)
    path = farm.folder / FILE_NAME
    alerts = pl.concat(
        farm.lake.read(table).select("alert_id", "turbine", "cleared_at", "reason")
        for table in (ALERTS, SENSOR_PROBLEMS)
    )
    still_open = alerts.filter(pl.col("cleared_at").is_null())
    if alert is None and note:
        raise InputError(f"Say which alert the note is for.\n{_listed(still_open, {})}")
    if alert is None:
        if farm.lake.path(ALERTS).exists():
            print(_listed(still_open, read_notes(path)))
        else:
            print("This farm has not been judged yet. Use `turbine-dag run` first.")
        return
    meant = alerts.filter(alert_id=alert)
    if meant.is_empty():
        meant = still_open.filter(turbine=alert)
    if meant.height != 1:
        problem = (
            f"{alert} has several open alerts" if meant.height else f"There is no alert {alert}"
        )
        choices = _listed(meant if meant.height else still_open, read_notes(path))
        raise InputError(f"{problem} in {farm.folder}. Give an open alert's id.\n{choices}")
    alert_id = meant["alert_id"][0]
    farm.cache.mkdir(exist_ok=True)
    with FileLock(farm.cache / "acknowledgements.lock"):
        write_note(path, alert_id, note or read_notes(path).get(alert_id, ""))
    print(f"Acknowledged {alert_id} in {path}. The next `turbine-dag run` updates the watchlist.")


def _listed(alerts: "pl.DataFrame", notes: dict[str, str]) -> str:
    lines = [
        f"{alert_id}{' (acknowledged)' if alert_id in notes else ''}\n    {reason}"
        + (f"\n    Note: {notes[alert_id]}" if notes.get(alert_id) else "")
        for alert_id, reason in alerts["alert_id", "reason"].rows()
    ]
    return "\n".join(lines) or "No alert is open."
