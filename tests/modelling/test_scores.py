from datetime import UTC, datetime, timedelta

import numpy as np
import pytest
from scipy.stats import norm, sem, t

from turbine_dag.modelling.scores import Score, block_interval, score_frame, share_interval
from turbine_dag.modelling.splits import forward_cut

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


@pytest.mark.parametrize(("train_until", "cut"), [(None, 7), (4, 4), (11, 11), (12, 7)])
def test_testing_starts_at_train_until_if_the_record_reaches_it(train_until, cut):
    end = train_until and START + timedelta(train_until)
    assert forward_cut(START, START + timedelta(10), 0.7, end) == START + timedelta(cut)


@pytest.mark.parametrize("blocks", [8, 60])
def test_an_interval_is_about_as_wide_as_students(blocks):
    values = norm.ppf((np.arange(blocks) + 0.5) / blocks)
    reach = t.ppf(0.975, blocks - 1) * sem(values)
    interval = block_interval(lambda rows: values[rows].mean(), np.arange(blocks), draws=2_000)
    assert interval == pytest.approx((-reach, reach), rel=0.1)


def test_one_block_gives_no_interval():
    assert block_interval(lambda rows: 1.0, np.zeros(50)) == (None, None)


def test_a_figure_that_is_mostly_undefined_has_no_interval():
    assert block_interval(lambda rows: np.nan if rows[0] else 1, np.arange(5)) == (None, None)
