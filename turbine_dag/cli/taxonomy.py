"""`turbine-dag taxonomy`."""

from typing import Annotated

import typer

from turbine_dag.cli.run import FarmArgument
from turbine_dag.errors import InputError


def taxonomy(
    folder: FarmArgument,
    csv: Annotated[bool, typer.Option("--csv", help="Write CSV instead of a workbook.")] = False,
) -> None:
    """Write every alarm code to a spreadsheet in which to correct its meaning.

    The next run uses what you change there. Writing it again keeps your changes.
    """
    import codecs
    import io

    from turbine_dag.events.edits import SHEET_NAME, edited_rows, sheets_in
    from turbine_dag.events.sheet import EDITABLE, taxonomy_sheet
    from turbine_dag.events.tables import ALARM_CODES
    from turbine_dag.events.taxonomy import FOLDER
    from turbine_dag.farm.folder import Farm
    from turbine_dag.lake.atomic import write_atomically
    from turbine_dag.spreadsheet import workbook, write_csv
    from turbine_dag.tables import UNCLASSIFIED

    farm = Farm.open(folder)
    codes = farm.lake.read(ALARM_CODES)
    if codes.is_empty():
        raise InputError(
            f"{farm.folder} has no alarm codes yet. Give it a log, and use `turbine-dag run`."
        )
    path = farm.folder / FOLDER / f"{SHEET_NAME}.{'csv' if csv else 'xlsx'}"
    earlier = [old for old in sheets_in(path.parent) if old.stem == SHEET_NAME]
    edited = edited_rows(earlier)
    sheet = taxonomy_sheet(codes, edited)
    if csv:
        text = io.BytesIO()
        write_csv(sheet, text)
        content = (
            codecs.BOM_UTF8 + text.getvalue()
        )  # Without the mark Excel guesses another code page.
    else:
        content = workbook(sheet, EDITABLE)
    for old in earlier:
        write_atomically(old.with_name(f"{old.name}.bak"), old.read_bytes())
    write_atomically(path, content)
    for old in earlier:
        if not old.samefile(path):
            old.unlink()

    print(f"Wrote {path}")
    unclassified = codes.filter(category=UNCLASSIFIED).height
    print(f"Codes: {codes.height}. Unclassified, and listed first: {unclassified}.")
    if earlier:
        copies = ", ".join(f"{old.name}.bak" for old in earlier)
        print(f"Edited rows kept: {len(edited)}. The earlier sheet is now {copies}.")
    print("Correct category, component or effect, save it, and use `turbine-dag run`.")
