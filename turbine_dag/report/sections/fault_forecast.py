"""The fault forecast: whether to trust it, what it says now, and how each model scored."""

from collections.abc import Iterator

import polars as pl

from turbine_dag.fault_forecast.settings import FaultForecastSettings
from turbine_dag.fault_forecast.tables import (
    ANCHOR,
    FAULT_CALIBRATION,
    FAULT_FORECAST_FINDINGS,
    FAULT_FORECAST_SCORES,
    FAULT_LAGS,
    FAULT_ONSETS,
    FAULT_RISK,
    FAULT_SEARCH,
    FAULT_SIGNALS,
    FAULT_STATIONARITY,
    FAULT_VERDICT,
)
from turbine_dag.modelling.networks import NOT_CONVERGED
from turbine_dag.report import charts
from turbine_dag.report.blocks import (
    Block,
    Chart,
    Folded,
    Heading,
    Page,
    ReportSection,
    Rows,
    Text,
)
from turbine_dag.report.columns import interval, score, signal_label
from turbine_dag.report.data import ReportData
from turbine_dag.report.forecasts import raised_chances, turbine_chance
from turbine_dag.report.sections import fault_forecast_detail as detail
from turbine_dag.wording import day

_PAGE = "fault-forecast"
_NAMES = {
    "svm": "SVM",
    "network": "One-layer network",
    "lstm": "LSTM",
    "adaboost": "AdaBoost",
    "adaboost_unweighted": "AdaBoost, unweighted",
    "gradient_boosting": "Gradient boosting",
    "plain_vote": "Plain vote",
    "weighted_vote_1_1_2": "Weighted vote 1 : 1 : 2",
    "weighted_vote_1_0.5_2": "Weighted vote 1 : 0.5 : 2",
}
_MODEL = pl.col("model").replace(_NAMES).alias("Model")
_CONFUSION = {
    "f1": "F1",
    "precision": "Precision",
    "recall": "Recall",
    "no_fault_f1": "F1, no fault",
    "no_fault_precision": "Precision, no fault",
    "no_fault_recall": "Recall, no fault",
    "true_positives": "Hits",
    "false_positives": "False alarms",
    "false_negatives": "Misses",
    "true_negatives": "Rightly quiet",
}


def _overview(data: ReportData) -> Iterator[Block]:
    if data.table(FAULT_RISK)["is_trusted"].any():
        findings = data.table(FAULT_FORECAST_FINDINGS)
        yield raised_chances(f"Fault within {_horizon(data)}", _PAGE, findings)


def _pages(data: ReportData) -> Iterator[Page]:
    verdicts, why = data.table(FAULT_VERDICT), data.why_incomplete("fault_forecast")
    blocks: list[Block] = []
    if verdicts.height:
        model, is_trusted, verdict, missing, _ = verdicts.row(0)
        blocks.append(Text(verdict, "good" if is_trusted else "caution"))
        if rest := (missing or "").replace(verdict, "").strip():
            blocks.append(Text(rest, "caution"))
        if model:
            blocks += [*_now(data, model, is_trusted), *_causes(data), *_forward(data)]
        blocks += [*_paper(data), *detail.loss_curves(data, _NAMES), _inputs(data)]
    else:
        blocks.append(Text(why or "The fault forecast has not run yet.", "caution"))
    yield Page(_PAGE, "Fault forecast", [*blocks, *detail.stationarity(data)])


def _turbine(data: ReportData, turbine: str) -> Iterator[Block]:
    for now in data.of_turbine(FAULT_RISK, turbine).drop_nulls("probability").iter_rows(named=True):
        yield Heading("Fault forecast", ANCHOR)
        issued = now["issued_at"]
        yield turbine_chance(
            f"a fault within {_horizon(data)}, as of {issued:%H:%M} on {day(issued)},",
            f"{now['probability']:.1%}",
            f"{now['usual_probability']:.1%}",
            now["is_trusted"],
            now["is_warning"],
        )


def _horizon(data: ReportData) -> str:
    minutes = data.settings(FaultForecastSettings).horizon_minutes
    return "the hour" if minutes == 60 else f"{minutes} minutes"


def _now(data: ReportData, model: str, is_trusted: bool) -> Iterator[Block]:
    risk = data.table(FAULT_RISK).sort("probability", descending=True, nulls_last=True)
    table = risk.select(
        Turbine="turbine",
        **{"As of": "issued_at"},
        State=pl.when("is_warning").then(pl.lit("warning")).otherwise("state"),
        Chance="probability",
        Usual="usual_probability",
    )
    yield Heading(f"Chance of a fault within {_horizon(data)}")
    yield Text(
        f"{_NAMES[model]} did best on the validation period, and is the model in use."
        + ("" if is_trusted else " Its warnings are kept off the watchlist."),
        "quiet",
    )
    yield Rows(table, {"Chance": ".1%", "Usual": ".1%"}, limit=12)


def _causes(data: ReportData) -> Iterator[Block]:
    lead = pl.col("lead_minutes")
    causes = (
        data.table(FAULT_ONSETS)
        .group_by("code")
        .agg(
            Fault=pl.col("cause").min(),
            Times=pl.len(),
            **{"Warned of": lead.count(), "Median warning (minutes)": lead.median()},
        )
        .sort("Warned of", "Times", "code", descending=True)
    )
    if causes.height:
        yield Heading("Which faults it foresaw in the test period")
        yield Rows(causes.drop("code"), {"Median warning (minutes)": ".0f"}, limit=8)


def _forward(data: ReportData) -> Iterator[Block]:
    scores = data.table(FAULT_FORECAST_SCORES).filter(protocol="forward")
    if not scores["value"].count():
        return
    recall, precision = "onset_recall", "average_precision"
    shares = {
        "Incidents warned of": score(recall),
        **interval(recall),
        "By chance": score(recall, "baseline_value"),
    }
    rate = {"False warnings per turbine-week": score("false_warnings_per_turbine_week")}
    precisions = {
        "Average precision": score(precision),
        "Base rate": score(precision, "baseline_value"),
    }
    table = scores.group_by(_MODEL).agg(**shares, **rate, **precisions)
    rows = Rows(
        table.sort("Incidents warned of", "Model", descending=True),
        dict.fromkeys(shares, ".1%")
        | dict.fromkeys(rate, ".1f")
        | dict.fromkeys(precisions, ".3f"),
    )
    text = "Persistence, the forecast that nothing will change, warns of none of these faults. "
    note = Text(text + _notes(scores), "quiet")
    yield Folded("All models, on faults that began from normal running", [rows, note])
    bands = data.table(FAULT_CALIBRATION) * 100
    traces = [
        charts.line([0, 100], [0, 100], "Perfect", "%", charts.GREY),
        charts.points(bands["forecast"], bands["observed"], "Test period", "%", charts.BLUE),
    ]
    chart = Chart("Calibration", traces, "Forecast chance (%)", "A fault followed (%)")
    yield Folded("Can the chances be taken at face value?", [chart])


def _paper(data: ReportData) -> Iterator[Block]:
    scores = data.table(FAULT_FORECAST_SCORES).filter(protocol="paper")
    if scores.is_empty():
        return
    blocks: list[Block] = []
    if scores["value"].count():
        rival = scores.unique("metric").with_columns(
            model=pl.lit("Persistence"), value="baseline_value"
        )
        table = (
            pl.concat([rival, scores])
            .pivot("metric", index="model", values="value")
            .select(_MODEL, *(pl.col(metric).alias(name) for metric, name in _CONFUSION.items()))
        )
        styles = dict(zip(_CONFUSION.values(), [".2f"] * 6 + [",.0f"] * 4, strict=True))
        blocks += [
            Text(
                "Mammadov (2019) asks whether a fault is active one horizon from now, and reports "
                "an F1 of 0.83. Most such rows belong to faults that have already begun, so "
                "compare each model with persistence, which only repeats the present state."
            ),
            Rows(table, styles),
        ]
    yield Folded("Scored as in Mammadov's thesis", [*blocks, Text(_notes(scores), "quiet")])


def _notes(scores: pl.DataFrame) -> str:
    """What all models' notes say, and which models did not converge."""
    shared = str(min(scores["note"], key=len)).replace(f" {NOT_CONVERGED}", "")
    stopped = scores.filter(pl.col("note").str.contains(NOT_CONVERGED, literal=True))
    names = ", ".join(stopped.select(_MODEL.unique().sort())["Model"])
    return shared + (
        f" Training reached its limit before it converged for: {names}." if names else ""
    )


def _inputs(data: ReportData) -> Folded:
    tests = data.table(FAULT_STATIONARITY).group_by("signal").agg(pl.col("is_differenced").mean())
    lags = data.table(FAULT_LAGS).group_by("signal").agg(Lags=pl.col("is_selected").sum())
    signals = (
        data.table(FAULT_SIGNALS)
        .join(tests, on="signal")
        .join(lags, on="signal")
        .sort("onset_importance", "signal", descending=True)
    )
    shares = {
        "Importance at onset": "onset_importance",
        "Importance for the state": "state_importance",
        "Turbines where not stationary": "is_differenced",
    }
    search = (
        data.table(FAULT_SEARCH)
        .filter("is_chosen")
        .select(_MODEL, Target="target", Parameters="parameters")
    )
    return Folded(
        "Signals, lags and parameters",
        [
            Rows(
                signals.select(Signal=signal_label(), **shares, Lags="Lags"),
                dict.fromkeys(shares, ".0%"),
            ),
            detail.importances(data),
            detail.autocorrelations(data),
            Rows(search),
        ],
    )


SECTION = ReportSection(order=60, overview=_overview, pages=_pages, turbine=_turbine)
