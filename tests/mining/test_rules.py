import doctest
from itertools import combinations

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from turbine_dag.errors import InputError
from turbine_dag.mining import rules as rules_module
from turbine_dag.mining.rules import Search, mine_rules

REMEDY = "Raise [x] min_support."


def frame(rows):
    schema = {"items": pl.List(pl.String), "consequent": pl.String}
    return pl.DataFrame(rows, schema=schema, orient="row")


def random_items(rng, rows, items=10):
    return [[f"i{i}" for i in np.flatnonzero(row)] for row in rng.random((rows, items)) < 0.3]


def test_the_example_in_the_docstring_runs():
    assert doctest.testmod(rules_module) == (0, 3)


def test_the_worked_example_of_reder_et_al():
    both = ["severity 3", "T 1"]
    failures = frame(
        [(both, "gearbox")] * 9
        + [([], "gearbox")] * 21
        + [(both, "yaw")] * 12
        + [([], "yaw")] * 104
    )

    def measures(transactions, min_support):
        rules = mine_rules(transactions, Search(min_support, 2, REMEDY))
        rule = rules.filter(consequent="gearbox", antecedent="T 1 and severity 3")
        return rule.select(pl.col("support", "confidence", "lift").round(2)).row(0)

    assert measures(failures, 0.03) == (0.06, 0.43, 2.09)
    assert measures(failures.filter(consequent="gearbox"), 0.3) == (0.3, 1, 1)


@settings(max_examples=40, deadline=None, derandomize=True, database=None)
@given(
    st.lists(
        st.tuples(st.lists(st.sampled_from("abcde")), st.sampled_from(["x", "y", None])),
        max_size=25,
    ),
    st.sampled_from([5, 20, 50]),
    st.integers(1, 4),
)
def test_the_miner_agrees_with_counting_everything(rows, percent, max_items):
    expected = {}
    for size in range(1, max_items + 1):
        for items in combinations("abcde", size):
            followed_by = [consequent for held, consequent in rows if set(items) <= set(held)]
            for consequent in "xy":
                both = followed_by.count(consequent)
                if both and 100 * both >= percent * len(rows):
                    confidence = both / len(followed_by)
                    usual = sum(c == consequent for _, c in rows) / len(rows)
                    measures = (both / len(rows), confidence, confidence / usual)
                    expected[" and ".join(items), consequent] = pytest.approx(measures)

    rules = mine_rules(frame(rows), Search(percent / 100, max_items, REMEDY, min_cases=1))

    columns = rules.select("antecedent", "consequent", "support", "confidence", "lift")
    assert {row[:2]: row[2:] for row in columns.rows()} == expected


def test_one_cause_gives_one_finding_however_many_items_echo_it():
    rng = np.random.default_rng(0)
    rows = []
    for items in random_items(rng, 600):
        has_cause = "i0" in items
        echo = ["echo"] if has_cause != (rng.random() < 0.1) else []
        rows.append((items + echo, "stop" if rng.random() < (0.6 if has_cause else 0.05) else None))

    rules = mine_rules(frame(rows), Search(0.01, 3, REMEDY))

    assert (rules["q_value"] < 0.05).sum() > 20
    assert rules.filter("is_finding")["antecedent"].to_list() == ["i0"]


def test_a_pair_that_matters_only_together_is_found_as_a_pair():
    rng = np.random.default_rng(1)
    rows = [
        (items, "stop" if rng.random() < (0.8 if {"i1", "i2"} <= set(items) else 0.03) else None)
        for items in random_items(rng, 600)
    ]
    rules = mine_rules(frame(rows), Search(0.01, 3, REMEDY))
    assert rules.filter("is_finding")["antecedent"].to_list() == ["i1 and i2"]


def test_an_item_that_adds_nothing_makes_a_rule_redundant():
    rows = [(["a", "b"], "stop")] * 8 + [(["b"], None)] * 8
    rules = mine_rules(frame(rows), Search(0.1, 2, REMEDY))
    assert rules.filter("is_redundant")["antecedent"].to_list() == ["a and b"]


def test_strata_explain_away_what_only_marks_a_bad_turbine():
    bad = frame([(["a"], "stop")] * 20 + [(["a"], None)] * 20).with_columns(stratum=pl.lit("T1"))
    good = frame([([], None)] * 60).with_columns(stratum=pl.lit("T2"))
    both, search = pl.concat([bad, good]), Search(0.1, 1, REMEDY)

    assert mine_rules(both.drop("stratum"), search)["is_finding"].to_list() == [True]
    assert mine_rules(both, search)["is_finding"].to_list() == [False]


def test_controls_decide_significance_and_stay_out_of_the_measures():
    failures = frame([(["humid", "gusty", "major"], "pitch")] * 20)
    controls = frame([(["humid"], None)] * 100)

    rules = mine_rules(failures, Search(0.3, 1, REMEDY), controls, untestable={"major"})

    assert rules["confidence"].to_list() == [1, 1, 1]
    q_value = dict(rules.select("antecedent", "q_value").rows())
    assert q_value["gusty"] < 1e-9
    assert (q_value["humid"], q_value["major"]) == (1, None)


def test_a_search_that_would_explode_is_refused_by_name():
    rows = [([f"i{i}" for i in range(150)], "stop")] * 10
    with pytest.raises(InputError, match=r"3 conditions.*Raise \[x\] min_support"):
        mine_rules(frame(rows), Search(0.01, 12, REMEDY))


@pytest.mark.slow
def test_noise_gives_findings_no_more_often_than_the_stated_rate():
    def has_finding(seed):
        rng = np.random.default_rng(seed)
        rows = [(items, "stop" if rng.random() < 0.1 else None) for items in random_items(rng, 300)]
        return mine_rules(frame(rows), Search(0.02, 3, REMEDY))["is_finding"].any()

    assert sum(map(has_finding, range(100))) <= 5


def test_a_condition_that_rides_along_by_luck_is_left_out_of_the_finding():
    cases = [(["cause", "rider"], "stop")] * 30
    controls = [(["cause", "rider"], None)] * 24 + [(["cause"], None)] * 3
    rest = [(["rider"], None), ([], None)] * 150

    rules = mine_rules(frame(cases + controls + rest), Search(0.01, 2, REMEDY))

    assert rules.sort("p_value")["antecedent"][0] == "cause and rider"
    assert rules.filter("is_finding")["antecedent"].to_list() == ["cause"]
