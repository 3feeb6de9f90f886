from dataclasses import replace

import polars as pl

from turbine_dag.modelling.columns import LOSS_COLUMNS, STATIONARITY_COLUMNS, share
from turbine_dag.schema import UTC_TIME, Column, Table
from turbine_dag.tables import COMPONENT, SIGNAL, TURBINE, findings_table, scores_table

ANCHOR = "fault-forecast"
"""The forecast's place on a turbine's report page."""
FAULT_FLAG = "is_fault"
"""The one lagged input that is no SCADA signal."""


FAULT_SIGNALS = Table(
    "fault_signals",
    "One row for each signal that the fault forecast considered, with its Extra Trees importance.",
    [
        SIGNAL,
        share(
            "state_importance", "For whether a fault is active one horizon later.", nullable=True
        ),
        share(
            "onset_importance",
            "For whether a running turbine faults within the horizon.",
            nullable=True,
        ),
        Column("is_selected", pl.Boolean, "Whether the models use it."),
    ],
    key=("signal",),
)

FAULT_STATIONARITY = Table(
    "fault_stationarity",
    "One row for each studied turbine and input of the fault forecast, in its training period.",
    [TURBINE, SIGNAL, *STATIONARITY_COLUMNS],
    key=("turbine", "signal"),
    is_internal=True,
)

FAULT_LAGS = Table(
    "fault_lags",
    "One row for each input of the fault forecast, differenced as in the thesis, and each lag.",
    [
        Column("signal", pl.String, f"A selected signal, or `{FAULT_FLAG}`."),
        Column("lag", pl.Int64, "In 10-minute rows; 1 is the latest row.", minimum=1),
        Column("is_differenced", pl.Boolean, "Whether at least half the turbines needed that."),
        Column("pacf", pl.Float64, "Partial autocorrelation; null if constant.", nullable=True),
        Column("band", pl.Float64, "Half the width of its 95 % band.", minimum=0),
        Column("is_selected", pl.Boolean, "Whether it is a column of the lag matrix."),
    ],
    key=("signal", "lag"),
)

FAULT_SEARCH = Table(
    "fault_search",
    "One row for each target, model and set of parameters that the random search tried.",
    [
        Column("target", pl.String, "`state` or `onset`."),
        Column("model", pl.String, "As in `model_scores`."),
        Column("parameters", pl.String, "What was tried."),
        share(
            "average_precision",
            "Its mean over the time-series splits of the training rows.",
            nullable=True,
        ),
        Column("is_chosen", pl.Boolean, "Whether the model was then trained with them."),
    ],
    key=("target", "model", "parameters"),
    is_internal=True,
)

FAULT_LOSSES = Table(
    "fault_losses",
    "One row for each target, network and epoch of its final training.",
    [
        Column("target", pl.String, "`state` or `onset`."),
        Column("model", pl.String, "As in `model_scores`."),
        *LOSS_COLUMNS,
    ],
    key=("target", "model", "epoch"),
    is_internal=True,
)

FAULT_ONSETS = Table(
    "fault_onsets",
    "One row for each scored fault of the test period that began while the turbine ran normally.",
    [
        TURBINE,
        Column("time", UTC_TIME, "Start of the 10-minute interval in which it began."),
        Column("cause", pl.String, "Its root alarm's text, or else its code."),
        Column("code", pl.String, "Its root alarm's code."),
        COMPONENT,
        share("probability", "The highest that the model in use gave before it."),
        Column(
            "lead_minutes",
            pl.Int64,
            "From the first warning to the start of that interval. Null if there was none.",
            nullable=True,
            minimum=0,
        ),
    ],
    key=("turbine", "time"),
)

FAULT_CALIBRATION = Table(
    "fault_calibration",
    "One row for each band of forecast probability in the test period.",
    [
        share("forecast", "Mean probability given by the model in use."),
        share("observed", "Share of those forecasts that a fault followed."),
        Column("rows", pl.Int64, "Scored forecasts in the band.", minimum=1),
    ],
    key=("forecast",),
    is_internal=True,
)

FAULT_VERDICT = Table(
    "fault_verdict",
    "One row, on how far to trust the fault forecast.",
    [
        Column("model", pl.String, "The model in use, if any.", nullable=True),
        Column("is_trusted", pl.Boolean, "Whether it beat chance on the test period."),
        Column("verdict", pl.String, "That, in words and numbers."),
        Column("missing", pl.String, "What could not be trained or scored.", nullable=True),
        replace(COMPONENT, description="Where most of the faults that it foresaw were."),
    ],
    is_internal=True,
)

FAULT_RISK = Table(
    "fault_risk",
    "One row for each turbine with SCADA data: its chance of a fault within the horizon.",
    [
        TURBINE,
        Column("issued_at", UTC_TIME, "End of its latest row, where the horizon starts."),
        Column(
            "state",
            pl.String,
            "`stopped` includes one horizon after a restart. Only `running` has a probability.",
            allowed=("running", "stopped", "no data"),
        ),
        share(
            "probability",
            "Calibrated chance that a fault stops it within the horizon.",
            nullable=True,
        ),
        share("usual_probability", "The farm's base rate on the validation period."),
        Column("is_warning", pl.Boolean, "Whether it is above the warning threshold."),
        Column("model", pl.String, "The model in use."),
        Column("is_trusted", pl.Boolean, "Whether that model beat chance on the test period."),
    ],
    key=("turbine",),
)

FAULT_FORECAST_SCORES = scores_table("fault_forecast_scores")
FAULT_FORECAST_FINDINGS = findings_table("fault_forecast_findings")
