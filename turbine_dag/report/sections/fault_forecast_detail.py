"""The figures and tables of Mammadov (2019), chapter 3, that lead up to the scores."""

from collections.abc import Iterator, Mapping

import polars as pl

from turbine_dag.fault_forecast.tables import FAULT_LAGS, FAULT_LOSSES, FAULT_SIGNALS
from turbine_dag.report import charts
from turbine_dag.report.blocks import Block, Chart, Folded, Grid, Rows, Text
from turbine_dag.report.columns import signal_label
from turbine_dag.report.data import ReportData
from turbine_dag.report.losses import loss_chart
from turbine_dag.signals import signal
from turbine_dag.stationarity.tables import STATIONARITY_TESTS

_BARS, _PACF_CHARTS = 30, 4


def importances(data: ReportData) -> Chart:
    """Figure 3.2."""
    signals = data.table(FAULT_SIGNALS).with_columns(signal_label())
    best = pl.max_horizontal("state_importance", "onset_importance")
    signals = signals.sort(best, "signal", descending=True, nulls_last=True).head(_BARS)
    traces = [
        charts.bars(signals["signal"], 100 * signals[f"{target}_importance"], name, "%", color)
        for target, name, color in (
            ("state", "For the state", charts.BLUE),
            ("onset", "At onset", charts.AMBER),
        )
    ]
    layout = {"xaxis": {"type": "category", "tickangle": 40}}
    return Chart("Extra Trees importance", traces, "", "%", layout=layout, height=420, is_wide=True)


def autocorrelations(data: ReportData) -> Grid:
    """Figure 3.3, for the signals with the most selected lags."""
    lags = data.table(FAULT_LAGS).drop_nulls("pacf")
    most = lags.group_by("signal").agg(pl.col("is_selected").sum())
    drawn = []
    for name in most.sort("is_selected", "signal", descending=True)["signal"].head(_PACF_CHARTS):
        own = lags.filter(signal=name)
        traces = [
            charts.bars(rows["lag"], rows["pacf"], label, color=color)
            for label, color, rows in (
                ("Selected", charts.BLUE, own.filter("is_selected")),
                ("Left out", charts.GREY, own.filter(~pl.col("is_selected"))),
            )
        ]
        band = charts.zone("y", -own["band"][0], own["band"][0], charts.GREY, 0.3)
        title = (
            f"PACF of {'the change in ' if own['is_differenced'][0] else ''}{signal(name).label}"
        )
        layout = {"shapes": [band], "barmode": "overlay"}
        drawn.append(Chart(title, traces, "Lag (10-minute rows)", layout=layout))
    return Grid(drawn)


def loss_curves(data: ReportData, names: Mapping[str, str]) -> Iterator[Block]:
    """Figures 3.4 and 3.5."""
    networks = data.table(FAULT_LOSSES).partition_by("target", "model", as_dict=True)
    if networks:
        drawn = [
            loss_chart(f"{names[str(model)]}, for the {target}", epochs)
            for (target, model), epochs in networks.items()
        ]
        yield Folded("How the networks learnt", [Grid(drawn)])


def stationarity(data: ReportData) -> Iterator[Block]:
    """Tables 3.8 to 3.11, which need no alarm log."""
    p_values = {
        "ADF p": "adf_p",
        "KPSS p": "kpss_p",
        "ADF p after": "adf_p_after",
        "KPSS p after": "kpss_p_after",
    }
    tests = data.table(STATIONARITY_TESTS).drop_nulls("adf_p")
    if tests.is_empty():
        return
    table = tests.group_by(Signal=signal_label().replace("is_fault", "Fault flag")).agg(
        *(pl.col(column).median().alias(name) for name, column in p_values.items()),
        Turbines=pl.len(),
        Differenced=pl.col("is_differenced").sum(),
        **{"Stationary in the end": pl.col("is_stationary").sum()},
    )
    text = (
        "Medians over the tested turbines, before and after differencing. A series passes with an "
        "ADF p under 0.05 and a KPSS p of 0.05 or more. The table `stationary_features` holds the "
        "resulting series."
    )
    rows = Rows(table.sort("Signal"), dict.fromkeys(p_values, ".2g"), limit=100)
    yield Folded("Stationarity of each signal", [Text(text), rows])
