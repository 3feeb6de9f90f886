import polars as pl

from turbine_dag.diagnosis import tables, trees
from turbine_dag.diagnosis.check_list import check_list
from turbine_dag.diagnosis.screening import cleanse, power_correlations
from turbine_dag.diagnosis.settings import DiagnosisSettings
from turbine_dag.diagnosis.states import label_states
from turbine_dag.diagnosis.training import train_state_models
from turbine_dag.report.blocks import Chart, Grid, Text
from turbine_dag.report.charts import chart_json
from turbine_dag.report.data import ReportData
from turbine_dag.report.sections.diagnosis import SECTION
from turbine_dag.tables import DAILY_AGGREGATES, STOPPAGES

SETTINGS = DiagnosisSettings()


def report_data(frames):
    return ReportData(
        lambda table: frames.get(table, table.empty()).lazy(), {"diagnosis": SETTINGS}
    )


def diagnosed(daily):
    days, cleansing = cleanse(daily, SETTINGS)
    states = label_states(days, SETTINGS)
    return {
        DAILY_AGGREGATES: daily,
        tables.CLEANSING: cleansing,
        tables.POWER_CORRELATIONS: power_correlations(days, SETTINGS),
        tables.STATE_LABELS: states.labels,
        tables.STATE_CLUSTERS: states.clusters,
    }


def test_an_empty_farm_has_no_page():
    data = report_data({})
    assert [*SECTION.pages(data), *SECTION.overview(data), *SECTION.turbine(data, "T1")] == []


def test_a_healthy_farm_is_told_so_and_spared_the_front_page(made_up):
    data = report_data(diagnosed(made_up()))
    [page] = SECTION.pages(data)
    assert page.blocks[0].tone == "good"
    assert list(SECTION.overview(data)) == []


def test_an_abnormal_turbine_gets_its_spell_its_plots_and_a_drawn_tree(made_up):
    daily = made_up(hot=range(240, 300))
    frames = diagnosed(daily)
    models, scores = train_state_models(daily, frames[tables.STATE_LABELS], SETTINGS)
    nodes = trees.tree_nodes(models)
    frames |= {
        tables.TREE_RULES: trees.tree_rules(models),
        tables.TREE_NODES: nodes,
        tables.STATE_SCORES: scores,
    }
    data = report_data(frames)

    [page] = SECTION.pages(data)

    assert "T1, from 29 August 2021 to 27 October 2021" in page.blocks[0].text
    assert any("untested" in block.text for block in page.blocks if isinstance(block, Text))
    [tree] = [block for block in page.blocks if isinstance(block, Chart)]
    boxes = [label for label in tree.layout["annotations"] if "bordercolor" in label]
    assert len({box["y"] for box in boxes}) == nodes.height
    [plots] = [block for block in SECTION.turbine(data, "T1") if isinstance(block, Grid)]
    assert [len(trace["x"]) for trace in plots.blocks[0].traces] == [240, 60]


def test_alarm_text_stays_text_in_the_diagrams():
    logbook = pl.DataFrame(
        {"turbine": "T1", "component": "yaw", "downtime_hours": 2.0, "remark": ["<b>Pads</b>"]}
    )
    causes = check_list(STOPPAGES.empty(), logbook, SETTINGS)
    [page] = SECTION.pages(report_data({tables.CHECK_LIST: causes}))

    drawn = [chart_json(block) for block in page.blocks if isinstance(block, Chart)]

    assert len(drawn) == 2
    assert all("&lt;b&gt;Pads" in chart and "u003cb>" not in chart for chart in drawn)
