"""What became of the forecasts of the model in use, over the test period."""

from collections.abc import Mapping
from datetime import datetime

import numpy as np
import polars as pl
from scipy.stats import binom

from turbine_dag.fault_forecast.metrics import Floats
from turbine_dag.fault_forecast.tables import FAULT_ONSETS
from turbine_dag.modelling.scores import Score
from turbine_dag.tables import STEP
from turbine_dag.wording import count, day

_SIGNIFICANCE = 0.01
_PROBABILITY_BANDS = (0.003, 0.01, 0.03, 0.1, 0.3, 0.6)


def judge(scores: Mapping[str, Score], test_start: datetime) -> tuple[bool, str]:
    """A model has skill if both its warnings and its ranking of the hours beat chance."""
    recall, precision = scores["onset_recall"], scores["average_precision"]
    assert recall.events and recall.value is not None and recall.baseline_value is not None
    warned = int(recall.value * recall.events + 1e-9)
    is_trusted = bool(
        binom.sf(warned - 1, recall.events, recall.baseline_value) < _SIGNIFICANCE
        and (precision.low or 0) > (precision.baseline_value or 0)
    )
    return is_trusted, (
        f"The forecast {'beats' if is_trusted else 'does not beat'} chance. Tested from "
        f"{day(test_start)} on {count(recall.events, 'incident')} that began from normal running, "
        f"it warned of {recall.value:.0%}, at "
        f"{scores['false_warnings_per_turbine_week'].value:.1f} false warnings per turbine-week. "
        f"As many warnings at random would catch {recall.baseline_value:.1%}."
    )


def onset_outcomes(forecasts: pl.DataFrame, stoppages: pl.DataFrame) -> pl.DataFrame:
    """`fault_onsets`, from rows with their `probability` and `is_warning`."""
    causes = (
        stoppages.filter(category="fault")
        .sort("turbine", "start_time")
        .select(
            "turbine",
            "component",
            onset_time=pl.col("start_time").dt.truncate(STEP),
            cause=pl.coalesce("root_message", "root_code"),
            code="root_code",
        )
        .unique(["turbine", "onset_time"], keep="first")
    )
    lead = (pl.col("onset_time") - pl.col("time") - STEP).dt.total_minutes()
    return FAULT_ONSETS.conform(
        forecasts.filter("onset")
        .with_columns(lead_minutes=pl.when("is_warning").then(lead))
        .group_by("turbine", "onset_time")
        .agg(pl.col("probability", "lead_minutes").max())
        .join(causes, on=["turbine", "onset_time"])
        .rename({"onset_time": "time"})
    )


def reliability(forecasts: pl.DataFrame) -> pl.DataFrame:
    """`fault_calibration`."""
    band = np.digitize(forecasts["probability"].to_numpy(), _PROBABILITY_BANDS)
    weights = forecasts["weight"].to_numpy()
    used = np.unique(band)

    def mean(name: str) -> Floats:
        totals = np.bincount(band, weights * forecasts[name].to_numpy())
        return (totals[used] / np.bincount(band, weights)[used]).clip(0, 1)

    rows = np.bincount(band)[used]
    return pl.DataFrame({"forecast": mean("probability"), "observed": mean("onset"), "rows": rows})


def main_component(onsets: pl.DataFrame) -> str:
    """Where most foreseen faults were. The model itself does not say where one will be."""
    foreseen = onsets.drop_nulls("lead_minutes")
    most = foreseen.filter(2 * pl.len().over("component") > foreseen.height)["component"]
    return most[0] if len(most) else "other"
