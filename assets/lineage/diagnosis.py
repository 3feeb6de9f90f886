"""Diagnosis after Hsu et al.: check list, screening, abnormal states, and trees that learn them."""

from turbine_dag.diagnosis import check_list as listing
from turbine_dag.diagnosis import tables
from turbine_dag.diagnosis.screening import usable_days
from turbine_dag.diagnosis.settings import DiagnosisSettings
from turbine_dag.downtime.tables import LABELLED_SPANS, STOPPAGE_CAUSES
from turbine_dag.errors import MissingDataError
from turbine_dag.farm.settings import FarmSettings
from turbine_dag.modelling.store import StoredModel
from turbine_dag.operation.spans import running_hours
from turbine_dag.operation.tables import STATE_SPANS
from turbine_dag.tables import DAILY_AGGREGATES, FAILURES

from ..given import Given
from ..step import Output, step

STATE_MODELS = StoredModel(
    "state_models", "A decision tree and a random forest that tell abnormal days from normal ones."
)


@step(
    group="diagnosis",
    writes=[tables.CHECK_LIST],
    reads=[STOPPAGE_CAUSES, FAILURES],
    settings=[DiagnosisSettings],
    analysis="diagnosis",
)
def check_list(given: Given) -> Output:
    """Rank the farm's faults by frequency and downtime."""
    settings = given.settings(DiagnosisSettings)
    causes = listing.check_list(given.read(STOPPAGE_CAUSES), given.read(FAILURES), settings)
    return Output({tables.CHECK_LIST: causes})


@step(
    group="diagnosis",
    writes=[
        tables.STATE_LABELS,
        tables.STATE_CLUSTERS,
        tables.CLEANSING,
        tables.POWER_CORRELATIONS,
        tables.LABELLED_YEARS,
    ],
    reads=[DAILY_AGGREGATES, STOPPAGE_CAUSES, LABELLED_SPANS, FAILURES, STATE_SPANS],
    settings=[DiagnosisSettings],
    analysis="diagnosis",
)
def state_labels(given: Given) -> Output:
    """Cleanse and screen the daily means, and cluster the days of each turbine's open years."""
    from turbine_dag.diagnosis.diagnose import diagnose

    found = diagnose(
        given.read(DAILY_AGGREGATES),
        given.read(STOPPAGE_CAUSES),
        given.read(LABELLED_SPANS),
        given.read(FAILURES),
        given.settings(DiagnosisSettings),
        running_hours(given.read(STATE_SPANS)),
        given.previous,
    )
    return Output(
        {
            tables.STATE_LABELS: found.labels,
            tables.STATE_CLUSTERS: found.clusters,
            tables.CLEANSING: found.cleansing,
            tables.POWER_CORRELATIONS: found.correlations,
            tables.LABELLED_YEARS: found.versions,
        },
        missing=found.missing,
        metadata={"abnormal days": int(found.labels["is_abnormal"].sum())},
    )


@step(
    group="diagnosis",
    writes=[
        STATE_MODELS,
        tables.TREE_RULES,
        tables.TREE_NODES,
        tables.TREE_FEATURES,
        tables.STATE_SCORES,
    ],
    reads=[DAILY_AGGREGATES, tables.STATE_LABELS, STATE_SPANS],
    settings=[DiagnosisSettings, FarmSettings],
    analysis="diagnosis",
    trains=True,
)
def state_models(given: Given) -> Output:
    """Train and score the trees that learn the state labels."""
    from turbine_dag.diagnosis import trees
    from turbine_dag.diagnosis.training import train_state_models

    labels = given.require(tables.STATE_LABELS)
    if labels.is_empty():
        raise MissingDataError("Without state labels there is no decision tree or random forest.")
    models, scores = train_state_models(
        given.read(DAILY_AGGREGATES),
        labels,
        given.settings(DiagnosisSettings),
        given.settings(FarmSettings).train_until,
        running_hours(given.read(STATE_SPANS)),
    )
    return Output(
        {
            STATE_MODELS: models,
            tables.TREE_RULES: trees.tree_rules(models),
            tables.TREE_NODES: trees.tree_nodes(models),
            tables.TREE_FEATURES: trees.tree_features(models),
            tables.STATE_SCORES: scores,
        }
    )


@step(
    group="diagnosis",
    writes=[tables.STATE_PREDICTIONS],
    reads=[DAILY_AGGREGATES, STATE_MODELS],
    settings=[DiagnosisSettings],
    analysis="diagnosis",
)
def state_predictions(given: Given) -> Output:
    """Score every day with the stored trees."""
    days = usable_days(given.read(DAILY_AGGREGATES), given.settings(DiagnosisSettings))
    models = given.model(STATE_MODELS)

    from turbine_dag.diagnosis.trees import predict_states

    return Output({tables.STATE_PREDICTIONS: predict_states(models, days)})
