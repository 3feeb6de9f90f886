from itertools import product

import numpy as np
import polars as pl
import pytest
from scipy.stats import binom, false_discovery_control, fisher_exact

from turbine_dag.mining.rules import Search, mine_rules
from turbine_dag.mining.significance import compare, q_values


def test_one_stratum_gives_fishers_exact_test():
    met = np.array([True] * 9 + [False] * 3 + [True] * 10 + [False] * 30)
    result = compare(met[:, None], np.arange(52) < 12, np.zeros(52, int))

    fisher = fisher_exact([[9, 3], [10, 30]], alternative="greater")
    assert result.p_value[0] == pytest.approx(fisher.pvalue)
    assert result.odds_ratio[0] == pytest.approx(fisher.statistic)


def test_matched_sets_agree_with_trying_every_choice_of_case():
    sets = np.random.default_rng(3).random((6, 3, 20)) < [[0.8], [0.3], [0.3]]
    result = compare(sets.reshape(18, 20), np.arange(18) % 3 == 0, np.arange(18) // 3)

    observed = sets[:, 0].sum(axis=0)
    draws = np.array([sets[range(6), list(c)].sum(axis=0) for c in product(range(3), repeat=6)])
    is_raised = observed > draws.mean(axis=0) + 1e-9
    assert is_raised.sum() > 10
    assert result.expected_cases == pytest.approx(draws.mean(axis=0))
    assert result.p_value == pytest.approx(np.where(is_raised, (draws >= observed).mean(axis=0), 1))


def test_many_matched_pairs_give_the_sign_test_however_small_its_p_value():
    pairs = np.arange(301)[:, None] < [160, 295]
    met = np.stack([pairs, ~pairs], axis=1).reshape(602, 2)
    result = compare(met, np.arange(602) % 2 == 0, np.arange(602) // 2)
    assert result.p_value == pytest.approx(binom.sf([159, 294], 301, 0.5), rel=1e-9, abs=0)


def test_equal_weights_give_plain_benjamini_hochberg():
    p_values = np.random.default_rng(0).random(40) ** 3
    assert q_values(p_values, np.full(40, 40.0)) == pytest.approx(false_discovery_control(p_values))


def test_a_rules_q_value_answers_for_every_code_that_could_have_been_found():
    items = [["a"]] * 5 + [[]] * 15 + [[f"code {n}" for n in range(9)]] * 3
    windows = pl.DataFrame({"items": items, "consequent": ["stop"] * 4 + [None] * 19})
    rule = mine_rules(windows, Search(0.1, 1, "")).row(0, named=True)
    assert rule["q_value"] == pytest.approx(10 * rule["p_value"])


def test_each_length_of_rule_gets_an_equal_part_of_the_error_rate():
    items = [["a"]] * 5 + [[]] * 15 + [["b"]] * 3
    windows = pl.DataFrame({"items": items, "consequent": ["stop"] * 4 + [None] * 19})
    short, long = (mine_rules(windows, Search(0.1, n, ""))["q_value"][0] for n in (1, 2))
    assert long == pytest.approx(2 * short)
