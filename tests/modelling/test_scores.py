from datetime import UTC, datetime, timedelta

import numpy as np
import polars as pl
import pytest

from turbine_dag.modelling.scores import Score, block_interval, score_frame, share_interval
from turbine_dag.modelling.splits import forward_split

START = datetime(2021, 1, 1, tzinfo=UTC)


def test_an_undefined_figure_is_null():
    assert score_frame([Score("t", "m", "paper", "f1", float("nan"))])["value"][0] is None


def test_the_interval_of_a_share_is_wilsons():
    assert share_interval(8, 10) == pytest.approx((0.490, 0.943), abs=0.001)


def test_copies_within_a_block_do_not_narrow_an_interval():
    values = np.random.default_rng(0).normal(size=30)
    copies = np.repeat(values, 50)
    once = block_interval(lambda rows: values[rows].mean(), np.arange(30))
    repeated = block_interval(lambda rows: copies[rows].mean(), np.repeat(np.arange(30), 50))
    assert repeated == pytest.approx(once)


def test_training_ends_as_far_before_the_cut_as_labels_look_ahead():
    days = pl.DataFrame({"time": [START + timedelta(days=n) for n in range(11)]})
    split = forward_split(START, START + timedelta(days=10), 0.7, timedelta(days=2))
    assert days.select(a=split.is_training().sum(), b=split.is_testing().sum()).row(0) == (5, 4)
