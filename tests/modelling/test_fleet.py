from datetime import date
from statistics import median

import numpy as np
import polars as pl
import pytest

from turbine_dag.modelling.fleet import median_of_others


@pytest.mark.parametrize("own_vote", [None, 0])
def test_it_is_the_plain_median_of_the_other_turbines(own_vote):
    random = np.random.default_rng(0)
    rows = [
        (turbine, signal, date(2021, 1, day), float(random.integers(-3, 4)))
        for turbine in "ABCDEF"
        for signal in "xy"
        for day in range(1, 20)
        if random.random() < 0.6
    ]

    def expected(turbine, *day):
        others = [row[3] for row in rows if row[1:3] == day and row[0] != turbine]
        return median(others + [own_vote] * (own_vote is not None)) if len(others) > 1 else 0

    unknown = ("G", "x", date(2021, 1, 1), None)
    days = pl.DataFrame([*rows, unknown], ["turbine", "signal", "date", "value"], orient="row")
    medians = median_of_others(days, pl.col("value"), own_vote)
    assert medians.to_list() == [*(expected(*row[:3]) for row in rows), None]
    assert median_of_others(days.clear(), pl.col("value"), own_vote).is_empty()
