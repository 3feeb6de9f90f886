from itertools import product
from pathlib import Path

import dagster as dg
from hypothesis import given
from hypothesis import strategies as st

from turbine_dag.assets.adapter.partitions import from_key, rectangles, register, to_key
from turbine_dag.assets.adapter.scope import Scope
from turbine_dag.lake.names import Partition

TURBINES, MONTHS = list("CABD"), ["2020-01", "2020-02", "2020-03", "2020-05"]
GRID = [Partition(*cell) for cell in product(TURBINES, MONTHS)]


@given(st.sets(st.sampled_from(GRID)), st.integers(1, 4))
def test_rectangles_hold_exactly_the_partitions_asked_for(partitions, widest):
    held = [
        Partition(turbine, month)
        for first, last in rectangles(partitions, TURBINES, MONTHS, widest)
        for turbine in TURBINES[TURBINES.index(first.turbine) : TURBINES.index(last.turbine) + 1]
        for month in MONTHS[MONTHS.index(first.month) : MONTHS.index(last.month) + 1]
    ]
    assert sorted(held) == sorted(partitions)


def test_a_whole_farm_is_one_range_unless_it_is_to_be_spread():
    assert [len(rectangles(GRID, TURBINES, MONTHS, widest)) for widest in (4, 2)] == [1, 2]


@given(st.text(min_size=1), st.sampled_from(["", "2020-01"]))
def test_any_turbine_name_survives_being_a_key(name, month):
    key = to_key(Partition(name, month))
    assert from_key(key) == Partition(name, month)
    assert not set(key.removeprefix(f"{month}|")) & set("|,[]")


def test_months_stay_in_order_when_older_history_arrives():
    with dg.DagsterInstance.ephemeral() as instance:
        register(instance, [Partition("A", "2020-01"), Partition("A", "2020-05")], Scope(Path()))
        register(instance, [Partition("B", "2020-03")], Scope(Path()))
        assert instance.get_dynamic_partitions("month") == ["2020-01", "2020-03", "2020-05"]


def test_a_ragged_edge_does_not_cut_the_fleet_into_strips():
    turbines, months = list("ABCDE"), ["01", "02", "03"]
    work = {Partition(t, m) for t in turbines for m in months if m != "03" or t in "BD"}
    assert len(rectangles(work, turbines, months, widest=5)) == 3
