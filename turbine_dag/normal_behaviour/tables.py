import polars as pl

from turbine_dag.schema import Column, Table
from turbine_dag.tables import DATE, MONTH, SIGNAL, TURBINE
from turbine_dag.years import versions_table

_BAND = Column("band", pl.Int8, "0, 1 or 2 for low, middle or high load.", minimum=0, maximum=2)
_HOURS = Column("hours", pl.Float64, "The hours of steady production behind it.", minimum=0)
_LEARNT_UNTIL = Column("learnt_until", pl.Date, "The first day that this edition judges.")

LOAD_DAYS = Table(
    "load_days",
    "One row for each turbine, day and band of load: the means of its signals and conditions.",
    [TURBINE, DATE, _BAND, _HOURS],
    key=("turbine", "date", "band"),
    has_signals=True,
    is_internal=True,
    is_yearly=True,
)

SENSOR_DAYS = Table(
    "sensor_days",
    "One row for each turbine and day of production: which sensors worked, and the day's weather.",
    [
        TURBINE,
        DATE,
        Column("read", pl.List(pl.String), "The signals that gave readings."),
        Column("erratic", pl.List(pl.String), "Those that jumped about."),
    ],
    key=("turbine", "date"),
    has_signals=True,
    is_internal=True,
)

SUMMARISED_MONTHS = Table(
    "summarised_months",
    "One row for each turbine and month behind `load_days` and `sensor_days`.",
    [TURBINE, MONTH, Column("version", pl.String, "Of the data that it was made from.")],
    key=("turbine", "month"),
    is_internal=True,
)

MODELS = Table(
    "normal_behaviour_models",
    "One row for each turbine, signal and edition of its model.",
    [
        TURBINE,
        SIGNAL,
        _LEARNT_UNTIL,
        Column("weights", pl.List(pl.Float64), "One for each of `conditions.TERMS`."),
        Column("first_day", pl.Date, "The first day of the reference period."),
        Column("last_day", pl.Date, "Its last."),
        Column("coldest_air", pl.Float64, "In that period."),
        Column("warmest_air", pl.Float64, "In that period."),
        Column("highest_kw", pl.Float64, "In that period."),
    ],
    key=("turbine", "signal", "learnt_until"),
    is_internal=True,
)

EDITIONS = Table(
    "model_editions",
    "One row for each day on which models were fitted.",
    [_LEARNT_UNTIL, Column("version", pl.UInt64, "Of all the data before it.")],
    key=("learnt_until",),
    is_internal=True,
)

SISTERS = Table(
    "sisters",
    "One row for each turbine and edition of the models: which turbines are of its type.",
    [
        TURBINE,
        _LEARNT_UNTIL,
        Column("turbine_type", pl.String, "Shared by sisters: the name of the first of them."),
        Column("rated_kw", pl.Float64, "The most that it had produced."),
        Column("top_speed_rpm", pl.Float64, "Its shaft's speed at high load.", nullable=True),
    ],
    key=("turbine", "learnt_until"),
)

DAILY_PREDICTIONS = Table(
    "daily_predictions",
    "One row for each signal, turbine, day and band of load: as measured and as modelled.",
    [
        SIGNAL,
        TURBINE,
        DATE,
        _BAND,
        _HOURS,
        Column("power_kw", pl.Float32, "Its mean power."),
        Column("load", pl.Float32, "That as a share of the rating."),
        Column("measured", pl.Float32, "The mean of its readings."),
        Column("modelled", pl.Float32, "What the turbine's own model gives for those hours."),
        Column("typical", pl.Float32, "What the models of its type give on average."),
        Column("doubt", pl.Float32, "How far unfamiliar weather could put the model out."),
        Column("turbine_type", pl.Int32, "Shared by sisters."),
        Column("is_held_back", pl.Boolean, "Whether the model had not learnt from this day."),
    ],
    is_internal=True,
    is_yearly=True,
)

PREDICTED_YEARS = versions_table("predicted_years", DAILY_PREDICTIONS.name)

RESIDUALS = Table(
    "residuals",
    "One row for each turbine, watched signal and day with three hours of steady production.",
    [
        TURBINE,
        SIGNAL,
        DATE,
        Column("measured", pl.Float64, "The mean over those hours."),
        Column("modelled", pl.Float64, "What the normal-behaviour model gives for them."),
        Column("repairs", pl.Int32, "How often the component had been repaired.", minimum=0),
        Column("baseline", pl.Float64, "A lasting change that is no fault.", nullable=True),
        Column("fleet_shift", pl.Float64, "What its sisters share that day.", nullable=True),
        Column("expected", pl.Float64, "`modelled` + `baseline` + `fleet_shift`.", nullable=True),
        Column(
            "smoothed",
            pl.Float64,
            "The running median of measured less expected. Null until the first model is in force.",
            nullable=True,
        ),
    ],
    key=("turbine", "signal", "date"),
)
