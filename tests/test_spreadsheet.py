import io
from datetime import UTC, datetime

import polars as pl

from turbine_dag.spreadsheet import write_csv


def test_formulas_stay_text_and_numbers_stay_numbers():
    frame = pl.DataFrame(
        {
            "=name": ["=1+1", "@x", "-12", "plain"],
            "value": [-1.5, 2.0, None, 0.0],
            "time": [datetime(2020, 1, 1, tzinfo=UTC)] * 4,
        }
    )
    file = io.StringIO()
    write_csv(frame, file)
    assert file.getvalue().splitlines() == [
        "'=name,value,time",
        "'=1+1,-1.5,2020-01-01T00:00:00Z",
        "'@x,2.0,2020-01-01T00:00:00Z",
        "-12,,2020-01-01T00:00:00Z",
        "plain,0.0,2020-01-01T00:00:00Z",
    ]
