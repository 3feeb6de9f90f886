import polars as pl
import pytest

from turbine_dag.diagnosis.screening import cleanse, power_correlations
from turbine_dag.diagnosis.settings import DiagnosisSettings
from turbine_dag.errors import MissingDataError
from turbine_dag.tables import DAILY_AGGREGATES

SETTINGS = DiagnosisSettings()


def test_cleansing_keeps_a_third_of_the_period_and_drops_a_hundredth_as_the_paper_did(made_up):
    daily = pl.concat([made_up("A", 3000), made_up("B", 1050), made_up("C", 36)])

    days, cleansing = cleanse(daily, SETTINGS)

    assert cleansing["kept_share"].to_list() == [1, 0.35, 0.012]
    assert cleansing["is_kept"].to_list() == [True, True, False]
    assert set(days["turbine"]) == {"A", "B"}


def test_a_thin_day_is_dropped_and_a_thin_mean_is_blanked(made_up):
    daily = made_up().with_columns(
        valid_rows=pl.when(pl.row_index() == 0).then(20).otherwise(144),
        incomplete_signals=pl.when(pl.row_index() == 1).then(["wind_speed_ms"]).otherwise([]),
    )
    days, cleansing = cleanse(daily, SETTINGS)
    assert cleansing.select("rows", "kept_rows").row(0) == (300 * 144, 299 * 144)
    assert days["wind_speed_ms"].is_null().arg_true().to_list() == [0]


def test_screening_keeps_what_follows_power_and_names_the_odd_turbine(made_up):
    fleet = [made_up(f"T{n}", seed=n) for n in range(4)]
    daily = pl.concat([*fleet, made_up("odd", hot=range(100))]).with_columns(
        nacelle_temp_c=20.0, hub_temp_c=pl.lit(None, pl.Float64)
    )

    found = power_correlations(cleanse(daily, SETTINGS)[0], SETTINGS)

    assert set(found.filter(~pl.col("is_kept"))["signal"]) == {"ambient_temp_c"}
    assert found.filter("is_departing").select("turbine", "signal").rows() == [
        ("odd", "gearbox_bearing_temp_c")
    ]


@pytest.mark.parametrize(
    ("spoil", "reason"),
    [
        (lambda daily: DAILY_AGGREGATES.empty(), "no SCADA"),
        (lambda daily: daily.drop("power_kw"), "power_kw"),
        (lambda daily: daily.with_columns(power_kw=pl.lit(None, pl.Float64)), "power_kw"),
        (lambda daily: daily.head(3), "enough usable days"),
        (lambda daily: daily.with_columns(valid_rows=24), "enough usable days"),
    ],
)
def test_a_farm_with_too_little_says_what_it_lacks(made_up, spoil, reason):
    with pytest.raises(MissingDataError, match=reason):
        cleanse(spoil(made_up()), SETTINGS)
