import csv
import io
import os
import subprocess
import sys

import polars as pl
import pytest
from typer.testing import CliRunner

from turbine_dag.cli.app import app
from turbine_dag.errors import InputError


@pytest.fixture
def farm(tmp_path):
    (tmp_path / "farm.toml").touch()
    (tmp_path / "lake").mkdir()
    stops = pl.DataFrame({"turbine": ["A", "A", "B"], "cause": ["ice", "grid", "ice"], "hours": 2})
    stops.write_parquet(tmp_path / "lake" / "stops.parquet")
    return tmp_path


def ask(farm, query, *flags):
    return CliRunner().invoke(app, ["sql", str(farm), query, *flags], catch_exceptions=False).stdout


def rows(farm, query):
    return list(csv.reader(io.StringIO(ask(farm, query, "--csv"))))


@pytest.mark.parametrize(
    "query",
    [
        "pivot stops on cause using sum(hours) order by turbine",
        "/* é; */ with p as (PIVOT stops on cause using sum(hours)) from p order by 1; -- done",
    ],
)
def test_pivot(farm, query):
    assert rows(farm, query) == [["turbine", "grid", "ice"], ["A", "2", "2"], ["B", "", "2"]]


@pytest.mark.parametrize("explain", ["explain", "EXPLAIN ANALYZE", "explain (format json)"])
def test_explain_prints_the_plan_as_it_is(farm, explain):
    plan = ask(farm, f"{explain} from stops")
    assert "parquet" in plan.lower()
    assert "\\n" not in plan


@pytest.mark.parametrize(
    "query",
    [
        "explain analyze copy stops to {file}",
        "explain (analyze) copy stops to {file}",
        "copy (pivot stops on cause) to {file}",
        "with c as (copy stops to {file}) select 1",
        "with c as materialized ( /* é */ COPY stops to {file}) pivot stops on cause",
        "from query($$with c as (copy stops to {file}) select 1$$)",
        "create table t as pivot stops on cause",
        "pivot stops on cause; copy stops to {file}",
        "",
    ],
)
def test_no_way_of_writing_is_taken_for_a_query(farm, query):
    file = farm / "lake" / "written.csv"
    with pytest.raises(InputError, match="read-only"):
        ask(farm, query.format(file=f"'{file}'"))
    assert not file.exists()


@pytest.mark.parametrize("name", ["a[1]*#%41?", "C:\\farm [1]"])
def test_a_farm_of_any_name_can_be_queried(farm, tmp_path_factory, name):
    moved = farm.rename(tmp_path_factory.mktemp("moved") / name)
    month = moved / "lake" / "monthly" / "turbine=A" / "month=2021-01"
    month.mkdir(parents=True)
    pl.DataFrame({"n": [1, 2]}).write_parquet(month / "data.parquet")
    assert rows(moved, "select count(*) as n from stops, monthly") == [["n"], ["6"]]


def test_the_words_of_writing_may_be_names_and_text(farm):
    query = "select (copy) as query, 'as (copy' as text from (select 1 as copy)"
    assert rows(farm, query) == [["query", "text"], ["1", "as (copy"]]


def test_csv_takes_intervals_nesting_and_repeated_names(farm):
    query = """select interval 90 minute as a, {'x': 1} as a, map {'k': [2]} as "=b", [[1], [2]] c,
        ['p', 'q'] d, timestamptz '2021-01-01 01:00:00+01' e, '=1+1' f, -2.5 g"""
    assert rows(farm, query) == [
        ["a", "a", "'=b", "c", "d", "e", "f", "g"],
        [
            "01:30:00",
            "{'x': 1}",
            "{k=[2]}",
            "[[1], [2]]",
            "p q",
            "2021-01-01T00:00:00Z",
            "'=1+1",
            "-2.5",
        ],
    ]


def test_csv_takes_every_type_that_duckdb_has(farm):
    assert len(rows(farm, "from test_all_types() offset 2")) == 2


@pytest.mark.slow
@pytest.mark.parametrize("flags", [[], ["--csv"]])
def test_output_redirected_under_a_windows_code_page_loses_nothing(farm, flags):
    command = [sys.executable, "-m", "turbine_dag", "sql", farm, "select '风机 σ'", *flags]
    environment = os.environ | {"PYTHONIOENCODING": "cp1252"}
    assert "风机 σ" in subprocess.check_output(command, env=environment).decode()


def test_only_a_query_that_may_list_tables_opens_them_all(farm):
    assert ["stops"] in rows(farm, "show tables")
    (farm / "lake" / "stops.parquet").write_bytes(b"damaged")
    assert rows(farm, "select 'from' as a") == [["a"], ["from"]]


def test_a_sentence_wider_than_the_terminal_is_wrapped_and_not_hidden(farm):
    shown = ask(farm, "select 'T01' as turbine, repeat('warm ', 70) || 'END' as reason")
    assert "T01" in shown
    assert "END" in shown
