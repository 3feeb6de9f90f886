"""Chooses and calibrates a model on the validation period, and tests all on what follows."""

from dataclasses import dataclass, field, replace

import numpy as np
import polars as pl
from sklearn.linear_model import LogisticRegression
from threadpoolctl import threadpool_limits

from turbine_dag.fault_forecast.budgets import BUDGETS
from turbine_dag.fault_forecast.classifiers import VOTERS, VOTES, score_all
from turbine_dag.fault_forecast.forecaster import Calibration, Forecaster
from turbine_dag.fault_forecast.lags import Inputs
from turbine_dag.fault_forecast.metrics import Floats, average_precision_of, gather_warnings
from turbine_dag.fault_forecast.outcomes import judge, main_component, onset_outcomes, reliability
from turbine_dag.fault_forecast.plan import Plan
from turbine_dag.fault_forecast.sampling import Sample, Stratum, draw_samples
from turbine_dag.fault_forecast.scoring import forward_scores, paper_scores, withheld_score
from turbine_dag.fault_forecast.settings import FaultForecastSettings
from turbine_dag.fault_forecast.source import Source
from turbine_dag.fault_forecast.tables import FAULT_CALIBRATION, FAULT_ONSETS, FAULT_VERDICT
from turbine_dag.fault_forecast.timeline import count_onsets
from turbine_dag.fault_forecast.training import TrainedModels
from turbine_dag.modelling.incidents import count_incidents
from turbine_dag.modelling.networks import INSTALL_DEEP, NOT_CONVERGED, has_keras
from turbine_dag.modelling.scores import Score
from turbine_dag.tables import STEP
from turbine_dag.wording import count, day

_FEWEST_TO_CALIBRATE = 2
_RETRAIN = "Use `turbine-dag run --retrain` once the record is longer."


@dataclass(frozen=True)
class Evaluation:
    scores: list[Score]
    verdict: str
    missing: str | None = None
    forecaster: Forecaster | None = None
    """None if there were too few onsets to train or choose one."""
    onsets: pl.DataFrame = field(default_factory=FAULT_ONSETS.empty)
    calibration: pl.DataFrame = field(default_factory=FAULT_CALIBRATION.empty)
    is_trusted: bool = False

    def summary(self) -> pl.DataFrame:
        """`fault_verdict`."""
        model = self.forecaster.model if self.forecaster else None
        row = (model, self.is_trusted, self.verdict, self.missing, main_component(self.onsets))
        return pl.DataFrame([row], schema=FAULT_VERDICT.dtypes, orient="row")


@dataclass(frozen=True)
class _Tuned:
    """What the validation period says of one model."""

    threshold: float
    calibration: Calibration
    merit: tuple[float, float]
    """Incidents warned of within the allowance of false warnings, then average precision."""


def evaluate_models(
    source: Source, plan: Plan, inputs: Inputs, models: TrainedModels
) -> Evaluation:
    """Both protocols. Each that has too few faults gives its reason, and the other still runs."""
    validation, test = _draw_periods(source, plan, inputs)
    with threadpool_limits(1):
        paper = _paper(source, plan, models, test)
        result = _forward(source, plan, inputs, models, validation, test)
    untrained = None if has_keras() else f"The networks and votes were left out. {INSTALL_DEEP}"
    missing = " ".join(filter(None, [result.missing, untrained])) or None
    return replace(result, scores=[*result.scores, *paper], missing=missing)


def _forward(
    source: Source,
    plan: Plan,
    inputs: Inputs,
    models: TrainedModels,
    validation: Sample,
    test: Sample,
) -> Evaluation:
    settings, classifiers = source.settings, models.classifiers["onset"]
    to_choose, to_test = count_onsets(validation.rows), count_onsets(test.rows)
    if not classifiers or to_choose < _FEWEST_TO_CALIBRATE or validation.rows["onset"].all():
        reason = (
            f"Too few faults began from normal running to make a forecast: "
            f"{count(models.onsets, 'incident')} before {day(plan.validation_start)} to learn from "
            f"({settings.min_training_faults} are needed), and {to_choose} from then to "
            f"{day(plan.test_start)} to choose a model by "
            f"({_FEWEST_TO_CALIBRATE} are needed). {_RETRAIN}"
        )
        return Evaluation([withheld_score("forward", to_test, reason)], reason, reason)

    tuned = {
        model: _tune(validation.rows, scores, settings)
        for model, scores in score_all(classifiers, validation.x).items()
    }
    best = max(tuned, key=lambda model: tuned[model].merit)
    usual = float(np.average(validation.rows["onset"], weights=validation.rows["weight"]))
    forecaster = Forecaster(
        model=best,
        inputs=inputs,
        classifiers={name: classifiers[name] for name in (VOTERS if best in VOTES else [best])},
        calibration=tuned[best].calibration,
        threshold=tuned[best].threshold,
        usual_probability=usual,
        horizon_minutes=settings.horizon_minutes,
    )
    if too_few := _too_few(to_test, "from normal running", plan, settings):
        return Evaluation(
            [withheld_score("forward", to_test, too_few)], too_few, too_few, forecaster
        )

    scores: list[Score] = []
    tested = score_all(classifiers, test.x)
    for model, tuning in tuned.items():
        chances, note = tuning.calibration(tested[model]), _note(models, "onset", model, test)
        note += " The model in use." if model == best else ""
        scores += forward_scores(
            model, test.rows, tested[model], tuning.threshold, chances, usual, settings, note
        )
    is_trusted, verdict = judge({s.metric: s for s in scores if s.model == best}, plan.test_start)
    forecasts = test.rows.with_columns(
        is_warning=tested[best] > forecaster.threshold,
        probability=forecaster.calibration(tested[best]),
    ).drop_nulls("onset")
    onsets = onset_outcomes(forecasts, source.stoppages)
    return Evaluation(scores, verdict, None, forecaster, onsets, reliability(forecasts), is_trusted)


def _draw_periods(source: Source, plan: Plan, inputs: Inputs) -> tuple[Sample, Sample]:
    """Whole run-ups to faults, and whole slots of the other rows."""
    settings = source.settings
    limit, onset = BUDGETS[settings.budget].scored_rows, pl.col("onset")
    slot = pl.col("time").dt.truncate(settings.horizon)

    def running(period: pl.Expr) -> list[Stratum]:
        return [
            Stratum(period & onset, limit // 4, pl.col("onset_time")),
            Stratum(period & ~onset, limit * 3 // 4, slot),
        ]

    is_stopped = plan.is_testing & onset.is_null() & pl.col("any_fault").is_not_null()
    tested = source.turbines.drop_nulls("last_time")["turbine"].sort().to_list()
    test_strata = [*running(plan.is_testing), Stratum(is_stopped, limit // 4)]
    validation = plan.validation(source, settings.reach)
    test = (source(turbine, plan.test_start - settings.reach, None) for turbine in tested)
    return (
        draw_samples(validation, {"rows": running(plan.is_validating)}, inputs)["rows"],
        draw_samples(test, {"rows": test_strata}, inputs)["rows"],
    )


def _tune(rows: pl.DataFrame, scores: Floats, settings: FaultForecastSettings) -> _Tuned:
    warnings = gather_warnings(rows, scores, settings.horizon)
    threshold = warnings.threshold(settings.false_warnings_per_week)
    actual, weights = rows["onset"].to_numpy(), rows["weight"].to_numpy()
    platt = LogisticRegression(solver="newton-cholesky").fit(scores[:, None], actual, weights)
    calibration = Calibration(float(platt.coef_[0, 0]), float(platt.intercept_[0]))
    merit = warnings.recall(threshold), average_precision_of(actual, scores)(weights)
    return _Tuned(threshold, calibration, merit)


def _paper(source: Source, plan: Plan, models: TrainedModels, test: Sample) -> list[Score]:
    """Its independent events are the incidents, of any cause, that hold scored fault rows."""
    settings, rows, classifiers = source.settings, test.rows, models.classifiers["state"]
    stops = source.stoppages.select("turbine", start=pl.col("start_time").dt.truncate(STEP)).sort(
        "start"
    )
    faults = count_incidents(
        rows.filter("state")
        .select("turbine", pl.col("time") + settings.horizon)
        .join_asof(stops, left_on="time", right_on="start", by="turbine", check_sortedness=False)
        .get_column("start")
    )
    if too_few := _too_few(faults, "with a fault alarm", plan, settings):
        return [withheld_score("paper", faults, too_few)]
    scores = score_all(classifiers, test.x, by_majority=True)
    notes = {model: _note(models, "state", model, test) for model in scores}
    return list(paper_scores(rows, scores, faults, notes))


def _note(models: TrainedModels, target: str, model: str, test: Sample) -> str:
    scored = f"Scored on {test.rows.height:,} of {test.rows['weight'].sum():,.0f} rows."
    fitted = models.classifiers[target]
    parts = [fitted[name] for name in (VOTERS if model in VOTES else [model])]
    stopped = "" if all(part.has_converged for part in parts) else f" {NOT_CONVERGED}"
    return f"{models.sampling[target]} {scored} {models.caps}{stopped}"


def _too_few(faults: int, did: str, plan: Plan, settings: FaultForecastSettings) -> str | None:
    if faults >= settings.min_test_faults:
        return None
    return (
        f"Too few faults to score: {count(faults, 'incident')} {did} since {day(plan.test_start)}, "
        f"and {settings.min_test_faults} are needed. {_RETRAIN}"
    )
