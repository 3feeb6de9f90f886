from datetime import date

import polars as pl
import pytest

from turbine_dag.years import Edition, closed, due_editions, year_versions

DAYS = pl.DataFrame({"date": [date(year, 6, 1) for year in range(2015, 2022)], "value": 1.0})
YEAR = pl.col("date").dt.year()
ALL = [(2015, 2017), (2018, 2018), (2019, 2019), (2020, 2020), (2021, 2021)]


def changed_in(year):
    return DAYS.with_columns(pl.col("value") + (year == YEAR))


@pytest.mark.parametrize(
    ("now", "due"),
    [
        (DAYS, ALL[-1:]),
        (changed_in(2019), ALL[2:]),
        (changed_in(2017), ALL),
        (DAYS.remove(YEAR == 2019), [(2019, 2020), (2021, 2021)]),
        (DAYS.remove(YEAR == 2021), ALL[3:4]),
        (DAYS.remove(YEAR == 2015), [(2016, 2018), *ALL[2:]]),
        (DAYS.clear(), []),
    ],
)
def test_a_change_outdates_its_year_and_all_later_ones(now, due):
    editions = due_editions(year_versions({"days": now}), year_versions({"days": DAYS}))
    assert editions == [Edition(*years) for years in due]


def test_a_year_that_is_gone_leaves_no_rows():
    now = DAYS.remove(YEAR == 2019)
    due = due_editions(year_versions({"days": now}), year_versions({"days": DAYS}))
    assert closed(DAYS, due)["date"].dt.year().to_list() == [2015, 2016, 2017, 2018]


def test_an_edition_sees_two_years_back_and_none_ahead():
    seen = DAYS.filter(Edition(2019, 2019).sees())
    assert seen["date"].dt.year().to_list() == [2017, 2018, 2019]
