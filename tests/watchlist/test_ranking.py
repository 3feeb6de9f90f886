import polars as pl

from turbine_dag.tables import findings_table
from turbine_dag.watchlist.ranking import rank_findings
from turbine_dag.watchlist.status import StepOutcome, analysis_status


def test_alerts_lead_one_line_for_each_component_and_acknowledged_lines_go_last():
    rows = [
        ("A", "gearbox", "control_chart", 50.0, "Chart.", None),
        ("B", "gearbox", "control_chart", 9.0, "Chart too.", None),
        ("B", "gearbox", "alert", 1.0, "Alert.", None),
        ("C", "yaw", "alert", 99.0, "Known.", "Crew booked"),
    ]
    names = ["turbine", "component", "evidence", "score", "reason", "acknowledgement"]
    findings = pl.DataFrame(rows, names, orient="row").with_columns(trust=pl.lit(""))
    ranked = rank_findings(findings_table("findings").conform(findings))
    assert ranked.select("rank", "turbine", "reason", "also").rows() == [
        (1, "B", "Alert.", "Control chart: Chart too."),
        (2, "A", "Chart.", None),
        (3, "C", "Known.", None),
    ]


def test_status_gives_each_reason_once():
    outcomes = [
        StepOutcome("a", "ok", None, "T1"), StepOutcome("a", "skipped", "Too short.", "T2"),
        StepOutcome("b", "skipped", "No log."), StepOutcome("b", "skipped", "No log."),
    ]  # fmt: skip
    assert analysis_status(outcomes).rows() == [
        ("a", "partial", "T2: Too short."),
        ("b", "skipped", "No log."),
    ]
