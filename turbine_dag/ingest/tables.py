from typing import get_args

import polars as pl

from turbine_dag.reading.settings import Kind
from turbine_dag.schema import UTC_TIME, Column, Table
from turbine_dag.tables import TURBINE

SOURCE_FILES = Table(
    "source_files",
    "One row for each export that was parsed or set aside, archived ones included, and for "
    "each query of a database.",
    [
        Column("kind", pl.String, "What it holds.", allowed=get_args(Kind)),
        Column("path", pl.String, "Its database, or its path: relative if inside the farm."),
        Column("layout", pl.String, "The layout that it was read as.", nullable=True),
        Column("rows_read", pl.Int64, "Data rows in the file.", minimum=0),
        Column("rows_kept", pl.Int64, "Rows parsed; `input_notes` explains the rest.", minimum=0),
        Column("problem", pl.String, "Why it could not be read.", nullable=True),
    ],
    key=("kind", "path"),
)

TURBINES = Table(
    "turbines",
    "One row for each turbine that any source names.",
    [
        TURBINE,
        Column("spellings", pl.List(pl.String), "How the files write it."),
        Column("rated_power_kw", pl.Float64, "As its power in strong wind shows.", nullable=True),
        Column("first_time", UTC_TIME, "Its first SCADA row.", nullable=True),
        Column("last_time", UTC_TIME, "Its last SCADA row.", nullable=True),
    ],
    key=("turbine",),
)

INPUT_NOTES = Table(
    "input_notes",
    "One row for each thing assumed, changed, merged or left out on the way to a table.",
    [
        Column("place", pl.String, "The file, or the step that did it."),
        Column("note", pl.String, "What happened."),
        Column("rows", pl.Int64, "To how many rows; 0 for an assumption.", minimum=0),
    ],
)
