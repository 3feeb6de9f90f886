from datetime import date

import polars as pl
import pytest
from polars.testing import assert_frame_equal

from turbine_dag.errors import InputError, MissingDataError
from turbine_dag.events.classify import classify_events
from turbine_dag.events.coverage import find_log_coverage
from turbine_dag.events.stoppages import find_stoppages
from turbine_dag.farm.settings import FarmSettings
from turbine_dag.reading.export import read_export
from turbine_dag.reading.settings import Source
from turbine_dag.report.blocks import Chart, Folded, Grid, Text
from turbine_dag.report.charts import chart_json
from turbine_dag.report.data import ReportData
from turbine_dag.report.sections.weather_rules import SECTION
from turbine_dag.tables import FAILURES, WEATHER
from turbine_dag.weather_rules import tables
from turbine_dag.weather_rules.rules import mine_weather_rules
from turbine_dag.weather_rules.settings import WeatherRuleSettings

QUICK = {"scada": [], "settings": WeatherRuleSettings(max_items=1, max_clusters=2)}


def frames(mined):
    return {
        tables.WEATHER_RULES: mined.rules,
        tables.WEATHER_CASES: mined.cases,
        tables.WEATHER_LEVELS: mined.levels,
        tables.WEATHER_CONDITIONS: mined.conditions,
    }


def page_blocks(mined):
    stored = frames(mined)
    sections = {"farm": FarmSettings(), "weather_rules": WeatherRuleSettings()}
    [page] = SECTION.pages(ReportData(lambda t: stored.get(t, t.empty()).lazy(), sections))

    def unfold(blocks):
        for block in blocks:
            yield from unfold(block.blocks) if isinstance(block, Folded | Grid) else [block]

    return list(unfold(page.blocks))


def page_text(mined):
    return " ".join(block.text for block in page_blocks(mined) if isinstance(block, Text))


def test_the_planted_dependence_ranks_first_and_nothing_else_is_found(mined):
    findings = mined.rules.filter("is_finding")
    assert findings["rank"][0] == 1
    assert findings["parameters"][0].to_list() == ["humidity"]
    assert set(findings["consequent"]) == {"pitch"}
    assert set(mined.rules["method"]) == set(tables.METHODS)
    assert mined.missing is None


def test_what_is_not_weather_is_described_but_never_tested(mined):
    others = pl.col("parameters").list.set_difference(["wind", "humidity", "temperature"])
    described = mined.rules.filter(others.list.len() > 0)
    assert {"output", "downtime", "shift"} <= set(described["parameters"].explode())
    assert described["q_value"].count() == 0


@pytest.mark.slow
def test_the_tables_meet_their_schemas_whatever_the_order_of_the_input(planted, mined):
    shuffled = {
        name: planted[name].sample(fraction=1, shuffle=True, seed=0)
        for name in ("failures", "stoppages", "weather")
    }
    again = mine_weather_rules(**planted | shuffled | {"scada": planted["scada"][::-1]})
    for table, frame in frames(mined).items():
        assert table.violations(frame) == []
        assert_frame_equal(frame, frames(again)[table])


def test_the_page_opens_with_the_finding_and_draws_the_papers_charts(mined):
    blocks = page_blocks(mined)
    assert blocks[0].text.startswith("Pitch failures are")
    drawn = {block.title for block in blocks if isinstance(block, Chart) and chart_json(block)}
    assert drawn >= {
        "Failures by season",
        "Failures by shift",
        "Humidity at failure",
        "Course of the wind before failure",
        "Grouped rule matrix",
        "Grouped rule matrix by component",
        "Rule graph",
        "Rule graph, all kinds of item",
    }


@pytest.mark.slow
def test_without_a_logbook_or_humidity_it_runs_and_says_so(planted):
    lacking = {
        "failures": FAILURES.empty(),
        "weather": planted["weather"].select("time", "wind_speed_ms", "ambient_temp_c"),
    }
    mined = mine_weather_rules(**planted | QUICK | lacking)
    assert "No source gives the humidity" in mined.missing
    assert "humidity" not in mined.levels["parameter"]
    assert "fault stoppages, since there is no logbook" in page_text(mined)


@pytest.mark.slow
def test_a_record_with_holes_everywhere_but_at_failures_gives_no_finding(planted):
    failures = planted["failures"].filter(pl.col("component") != "pitch")
    is_kept = pl.col("time").dt.date().is_in(failures["time"].dt.date().implode())
    holed = {"failures": failures, "weather": planted["weather"].filter(is_kept)}
    mined = mine_weather_rules(**planted | QUICK | holed)
    assert mined.rules.height
    assert page_text(mined).startswith("No weather comes before failures")


@pytest.mark.slow
def test_a_logbook_of_dates_alone_is_pointed_out(planted):
    dated = planted["failures"].with_columns(pl.col("time").dt.truncate("1d"))
    assert "by date alone" in page_text(mine_weather_rules(**planted | QUICK | {"failures": dated}))


@pytest.mark.slow
def test_nothing_after_train_until_is_used(planted):
    farm = FarmSettings(train_until=date(2022, 1, 15))
    humidity = (
        pl.when(pl.col("time") < farm.training_end).then("relative_humidity_pct").otherwise(5)
    )
    first, second = (
        mine_weather_rules(**planted | QUICK | {"farm": farm, "weather": weather})
        for weather in (planted["weather"], planted["weather"].with_columns(humidity))
    )
    assert first.cases["time"].max() < farm.training_end
    assert_frame_equal(first.rules, second.rules)


@pytest.mark.slow
def test_too_few_failures_or_no_weather_is_a_reason_to_skip(planted):
    with pytest.raises(MissingDataError, match="there are 3 in the logbook"):
        mine_weather_rules(
            **planted | {"failures": planted["failures"].unique("component").head(3)}
        )
    with pytest.raises(MissingDataError, match="with weather"):
        mine_weather_rules(**planted | {"scada": [], "weather": WEATHER.empty()})


@pytest.mark.slow
@pytest.mark.parametrize(
    "odd",
    [
        lambda farm: {"weather": farm["weather"].head(1)},
        lambda farm: {"weather": farm["weather"].gather_every(24), "scada": []},
        lambda farm: {"weather": farm["weather"].select("time", wind_speed_ms=5.0), "scada": []},
        lambda farm: {"scada": [rows.select("turbine", "time") for rows in farm["scada"]]},
        lambda farm: {"scada": [farm["scada"][0].with_columns(pl.col(pl.Float64) * None)]},
        lambda farm: {"scada": [farm["scada"][0].with_columns(turbine=pl.lit("elsewhere"))]},
        lambda farm: {"failures": farm["failures"].filter(component="pitch")},
        lambda farm: {"failures": FAILURES.empty(), "coverage": farm["coverage"].clear()},
        lambda farm: {
            "failures": farm["failures"].with_columns(pl.col("downtime_hours") * None),
            "stoppages": farm["stoppages"].clear(),
        },
        lambda farm: {"settings": WeatherRuleSettings(min_support=1, min_component_support=1)},
        lambda farm: {"settings": WeatherRuleSettings(wind_minutes=0, humidity_hours=0)},
    ],
)
def test_odd_farms_give_sound_tables_and_a_page(planted, odd):
    mined = mine_weather_rules(**planted | {"settings": QUICK["settings"]} | odd(planted))
    assert [table.violations(frame) for table, frame in frames(mined).items()] == [[]] * 4
    assert all(chart_json(block) for block in page_blocks(mined) if isinstance(block, Chart))


@pytest.mark.slow
def test_a_setting_that_would_explode_is_refused_by_name(planted):
    with pytest.raises(InputError, match=r"\[weather_rules\] max_items"):
        mine_weather_rules(**planted | {"settings": WeatherRuleSettings(max_items=10)})


@pytest.mark.soak
def test_healthy_farms_give_findings_no_more_often_than_the_stated_rate(simulated):
    farms = (mine_weather_rules(**simulated(6, 730, seed, [])) for seed in range(40))
    assert sum(mined.rules["is_finding"].any() for mined in farms) <= 2


@pytest.mark.slow
def test_trips_that_come_in_bursts_but_ignore_the_weather_give_no_finding(simulated):
    for seed in range(4):
        mined = mine_weather_rules(**simulated(3, 730, seed, ["long_stop"]))
        assert mined.cases["entries"].sum() > 2 * mined.cases.height
        assert not mined.rules["is_finding"].any()


@pytest.mark.slow
def test_kelmarshs_towers_shake_in_strong_wind(real_data, planted):
    def read(kind, name):
        path = real_data / "kelmarsh" / name
        return pl.concat(read_export(path, Source(kind=kind, path=str(path))).batches)

    lines = read("events", "status_2016_2021.csv.gz").unique()
    coverage = find_log_coverage(lines)
    kelmarsh = {
        "failures": FAILURES.empty(),
        "stoppages": find_stoppages(classify_events(lines), coverage),
        "coverage": coverage,
        "scada": [],
        "weather": read("weather", "era5_2017_2021.parquet"),
    }
    first = mine_weather_rules(**planted | kelmarsh).rules.row(0, named=True)
    assert (first["is_finding"], first["consequent"], first["parameters"]) == (
        True,
        "tower",
        ["wind"],
    )
