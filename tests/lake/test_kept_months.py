from datetime import UTC, date, datetime

import polars as pl
import pytest

from turbine_dag.lake.kept_months import KeptMonths


def versions(*rows):
    return pl.DataFrame(list(rows), ["turbine", "month", "version"], orient="row")


MONTHS = KeptMonths(
    now=versions(("A", "2021-01", "a"), ("A", "2021-02", "new"), ("B", "2021-02", "c")),
    done=versions(("A", "2021-01", "a"), ("A", "2021-02", "b"), ("B", "2021-01", "a")),
)


def test_a_month_is_worked_on_if_it_is_new_or_its_version_changed():
    assert MONTHS.changed.select("turbine", "month").rows() == [("A", "2021-02"), ("B", "2021-02")]
    assert MONTHS.gone.select("turbine", "month").rows() == [("A", "2021-02"), ("B", "2021-01")]


@pytest.mark.parametrize(
    ("january", "february"),
    [
        ("2021-01", "2021-02"),
        (date(2021, 1, 31), date(2021, 2, 1)),
        (datetime(2021, 1, 31, 23, 50, tzinfo=UTC), datetime(2021, 2, 1, tzinfo=UTC)),
    ],
)
def test_only_the_rows_of_a_turbines_unchanged_months_are_kept(january, february):
    rows = pl.DataFrame({"turbine": ["A", "A", "B"], "when": [january, february, january]})
    assert MONTHS.kept(rows, "when").rows() == [("A", january)]
