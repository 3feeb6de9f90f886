import polars as pl
import pytest

from turbine_dag.diagnosis.check_list import check_list
from turbine_dag.diagnosis.settings import DiagnosisSettings
from turbine_dag.errors import MissingDataError
from turbine_dag.tables import FAILURES, STOPPAGES

SETTINGS = DiagnosisSettings()
TABLE_3 = [110, 95, 76, 74, 51, 33, 32, 31, 29, 26, 26, 25, 22, 21, 16, 15, 14, 13, 13, 11, 10, 10]
TABLE_3 += [9, 9, 8, 8, 8, 8, 7]
OTHERS = [3] * 48 + [2] * 11  # The paper gives only their number, 59, and their sum, 166.


def stops(codes, hours=1.0, category="fault"):
    return pl.DataFrame({"root_code": codes, "hours": hours, "category": category}).with_columns(
        turbine=pl.lit("T1"), component=pl.lit("other"), root_message=pl.lit(None, pl.String)
    )


def test_the_pareto_analysis_of_hsu_et_al():
    codes = [f"c{code}" for code, cases in enumerate(TABLE_3 + OTHERS) for _ in range(cases)]

    causes = check_list(stops(codes), FAILURES.empty(), SETTINGS)

    assert (causes["cases"].sum(), causes.height) == (976, 88)
    assert (100 * causes["cumulative_share"][[4, 7, 15]]).round(1).to_list() == [41.6, 51.4, 69.9]
    assert causes["tier"].to_list() == ["short term"] * 8 + ["mid term"] * 8 + ["long term"] * 72


def test_frequency_and_downtime_rank_separately_and_only_faults_count():
    log = stops(list("aabs"), [1.0, 1.0, 50.0, 99.0], ["fault"] * 3 + ["maintenance"])
    causes = check_list(log, FAILURES.empty(), SETTINGS)
    assert causes.select("rank", "cause", "downtime_rank").rows() == [(1, "a", 2), (2, "b", 1)]


def test_the_logbook_stands_in_for_an_alarm_log():
    logbook = pl.DataFrame({"remark": ["Oil leak", "Oil leak", None]}).with_columns(
        turbine=pl.lit("T1"), component=pl.lit("gearbox"), downtime_hours=pl.lit(None, pl.Float64)
    )
    causes = check_list(STOPPAGES.empty(), logbook, SETTINGS)
    assert causes.select("cause", "cases", "hours").rows() == [
        ("Oil leak", 2, None),
        ("gearbox", 1, None),
    ]


def test_with_neither_it_says_what_it_needs():
    with pytest.raises(MissingDataError, match="alarm log"):
        check_list(STOPPAGES.empty(), FAILURES.empty(), SETTINGS)
