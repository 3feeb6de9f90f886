"""Signal selection by Extra Trees importance, as in section 3.4.1 of the thesis."""

import polars as pl
from sklearn.ensemble import ExtraTreesClassifier

from turbine_dag.fault_forecast.budgets import BUDGETS
from turbine_dag.fault_forecast.imputation import Imputer
from turbine_dag.fault_forecast.plan import Plan
from turbine_dag.fault_forecast.sampling import Sample, draw_samples, target_strata
from turbine_dag.fault_forecast.settings import FaultForecastSettings
from turbine_dag.fault_forecast.tables import FAULT_SIGNALS
from turbine_dag.fault_forecast.timeline import Timelines

TARGETS = ("state", "onset")


def select_signals(
    timelines: Timelines, plan: Plan, imputer: Imputer, settings: FaultForecastSettings
) -> pl.DataFrame:
    """`fault_signals`. A signal is kept if it matters for either target.

    The thesis's target alone would pick whatever shows that a turbine already stands still.
    """
    budget = BUDGETS[settings.budget]
    samples = draw_samples(
        plan.training(timelines, plan.studied),
        {target: target_strata(target, budget.study_rows) for target in TARGETS},
        lambda timeline, rows: imputer.z_scores(timeline.take(rows)),
    )
    importances = {f"{t}_importance": _importances(samples[t], t) for t in TARGETS}
    best = pl.max_horizontal(list(importances)).fill_null(1)
    is_important = (best * pl.len() >= settings.min_importance) | (best == best.max())
    return FAULT_SIGNALS.conform(
        pl.DataFrame({"signal": imputer.signals})
        .with_columns(**importances)
        .with_columns(
            is_selected=is_important & (best.rank("ordinal", descending=True) <= budget.signals)
        )
    )


def _importances(sample: Sample, target: str) -> pl.Series:
    if sample.rows[target].n_unique() < 2:
        return pl.Series([None] * sample.x.shape[1], dtype=pl.Float64)
    trees = ExtraTreesClassifier(100, class_weight="balanced", random_state=42)
    return pl.Series(trees.fit(sample.x, sample.rows[target].to_numpy()).feature_importances_)
