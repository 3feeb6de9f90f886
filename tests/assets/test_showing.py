"""The rows, figures and verdicts that assets show."""

from datetime import UTC, date, datetime, timedelta
from pathlib import Path

import polars as pl
import pytest

from turbine_dag import discovery
from turbine_dag.assets.adapter.scope import Scope
from turbine_dag.assets.adapter.showing import links, scores
from turbine_dag.assets.adapter.showing.checks import findings
from turbine_dag.assets.adapter.showing.highlights import HIGHLIGHTS
from turbine_dag.assets.building.farm_graph import built_in_graph
from turbine_dag.assets.dbt.errors import located
from turbine_dag.tables import MODEL_SCORES
from turbine_dag.watchlist.reach import beyond_learnt_range, unjudged_turbines


def test_every_highlight_fits_its_table_and_knows_no_share_of_nothing():
    for name, highlight in HIGHLIGHTS.items():
        empty = discovery.tables()[name].empty().lazy()
        assert highlight.rows(empty).collect().is_empty()
        for label, figure in highlight.figures.items():
            is_share = "share" in label or "availability" in label
            assert empty.select(figure).collect().item() in ([None] if is_share else [None, 0])


def test_availability_weighs_turbines_by_their_hours():
    months = pl.DataFrame(
        {"month": ["1", "2", "2"], "covered_hours": [600, 300, 100], "stopped_hours": [0, 0, 100]}
    )
    figures = HIGHLIGHTS["availability"].figures
    assert months.select(figures["time availability"]).item() == pytest.approx(0.9)
    assert months.select(figures["time availability, latest month"]).item() == 0.75


def test_every_step_links_to_a_page_of_the_manual_that_is_its_own(tmp_path):
    for step in built_in_graph().steps:
        page = Path(links.links(Scope(tmp_path), step, "source.py")["manual"].value)
        assert page.is_file() and page.stem != "extending", step.name


def test_findings_name_their_turbines_and_months():
    times = [datetime(2021, month, 5) for month in (2, 1, 1)]
    found = pl.DataFrame({"turbine": ["B", "B", "A"], "start_time": times})
    assert findings(found).problem == "3 findings: A (2021-01), B (2021-01, 2021-02)."
    assert findings(found.clear()).problem is None


@pytest.mark.parametrize(
    ("metric", "values", "events", "is_beaten"),
    [
        ("f1", [0.2, 0.6], 9, True),
        ("f1", [0.2, 0.5], 9, False),
        ("f1", [None], 9, False),
        ("savings", [0.6], 0, False),
        ("mean_error", [0.2], 9, True),
        ("mean_error", [0.6], 9, False),
    ],
)
def test_a_rival_is_beaten_only_by_a_tested_better_score(metric, values, events, is_beaten):
    rows = pl.DataFrame({"value": pl.Series(values, dtype=pl.Float64)}).with_columns(
        task=pl.lit("t"),
        model=pl.int_range(pl.len()),
        protocol=pl.lit("forward"),
        metric=pl.lit(metric),
        baseline_value=0.5,
        events=events,
    )
    assert scores.not_beating(MODEL_SCORES.conform(rows)).is_empty() == is_beaten


def test_a_turbine_is_unjudged_after_a_fortnight_or_if_it_never_was():
    end = datetime(2021, 6, 30, tzinfo=UTC)
    turbines = pl.DataFrame({"turbine": ["A", "B", "C"], "last_time": [end, end, None]})
    judged = pl.LazyFrame({"turbine": ["A", "B"], "date": [date(2021, 6, 20), date(2021, 6, 10)]})
    assert unjudged_turbines(turbines, judged)["turbine"].to_list() == ["B", "C"]


@pytest.mark.parametrize(
    ("latest", "days"), [([9, 9, 9], []), ([9, 30, 30], []), ([10.3] * 3, []), ([30, -9, 30], [3])]
)
def test_inputs_leave_the_learnt_range_on_three_days_and_by_a_margin(latest, days):
    first = date(2021, 1, 1)
    values = [0.0, 10.0, *latest]
    dates = [first + timedelta(days=number) for number in range(len(values))]
    daily = pl.DataFrame(
        {"turbine": "A", "date": dates, "is_complete": True, "air": pl.Series(values)}
    )
    found = beyond_learnt_range(daily, ["air", "absent"], first, dates[1])
    assert found["days"].to_list() == days


def test_an_error_of_duckdb_is_traced_to_the_line_as_written(tmp_path):
    model = tmp_path / "model.sql"
    model.write_text("select *\nfrom {{ ref('a') }} join b on moth = 1\nwhere true\n")
    message = (
        "Runtime Error in model model (models/model.sql)\n  Binder Error: no column\n\n"
        '  LINE 14: from "warehouse"."main"."a" join b on moth = 1\n   ^'
    )
    assert located(message, model) == f"{model}, line 2: Binder Error: no column"
