"""What each year of `daily_predictions` rests on, so that a closed year can be kept."""

from datetime import date

import polars as pl

from turbine_dag.years import year_versions

_CUT = "learnt_until"


def prediction_versions(
    load_days: pl.DataFrame,
    sensor_days: pl.DataFrame,
    models: pl.DataFrame,
    sisters: pl.DataFrame,
    data_end: date,
) -> pl.DataFrame:
    """`predicted_years`. `load_days` may be its years' marks."""
    return year_versions(
        {
            "days": load_days,
            "sensors": sensor_days,
            "models": models.rename({_CUT: "date"}),
            "sisters": sisters.rename({_CUT: "date"}),
            "stand-ins": _stand_ins(models, sisters),
            # Types are numbered among all turbines, so a new one reaches every year.
            "turbines": sisters.select(pl.col("turbine").unique(), date=load_days["date"].min()),
            "end": pl.select(date=data_end),
        }
    )


def _stand_ins(models: pl.DataFrame, sisters: pl.DataFrame) -> pl.DataFrame:
    """A first edition, with its sisters' of that time, also serves for the days that it learnt."""
    version = pl.struct(pl.all()).hash().sum()
    in_force = (
        models.group_by("signal", _CUT)
        .agg(models=version)
        .with_columns(pl.col("models").cum_sum().over("signal", order_by=_CUT))
    )
    return (
        models.group_by("turbine", "signal")
        .agg(pl.min(_CUT), date=pl.min("first_day"))
        .join(in_force, on=["signal", _CUT])
        .join(sisters.group_by(_CUT).agg(sisters=version), on=_CUT)
    )
