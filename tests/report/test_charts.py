import json
from datetime import date

import polars as pl

from turbine_dag.report import charts
from turbine_dag.report.blocks import Chart
from turbine_dag.report.render import prose, turbine_page


def test_labels_can_neither_end_the_script_nor_become_markup():
    trace = charts.bars(pl.Series(["</script><b>x"]), [1], "<a href=x>", "kW")
    text = charts.chart_json(Chart("Title", [trace]))
    assert "<" not in text
    drawn = json.loads(text)["data"][0]
    assert (drawn["x"], drawn["name"]) == (["&lt;/script&gt;&lt;b&gt;x"], "&lt;a href=x&gt;")


def test_values_are_short_and_valid_json():
    trace = charts.line(
        pl.Series([date(2020, 1, 1)] * 6),
        pl.Series([1 / 3, -123456, 0, float("inf"), float("nan"), None]),
        "a",
    )
    drawn = json.loads(charts.chart_json(Chart("Title", [trace])))["data"][0]
    assert (drawn["x"][0], drawn["y"]) == ("2020-01-01", [0.33333, -123460, 0, None, None, None])


def test_turbine_pages_have_safe_and_distinct_names():
    names = [turbine_page(name) for name in ("../a", "..|a", "___a", "T01")]
    assert len(set(names)) == 4
    assert all(name.replace("-", "").replace("_", "").isalnum() for name in names)


def test_backticks_mark_code_and_nothing_else_becomes_markup():
    assert prose("<b>Use `a <i>`.") == "&lt;b&gt;Use <code>a &lt;i&gt;</code>."
    assert prose("The fan`s belt won`t turn") == "The fan`s belt won`t turn"
