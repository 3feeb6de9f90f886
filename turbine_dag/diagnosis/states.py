"""Normal and abnormal days by two-stage DBSCAN (Hsu et al. 2020, section IV-D)."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np
import polars as pl
from threadpoolctl import threadpool_limits

from turbine_dag.diagnosis.clustering import find_hot_clusters
from turbine_dag.diagnosis.screening import POWER, recorded
from turbine_dag.diagnosis.settings import DiagnosisSettings
from turbine_dag.diagnosis.tables import LABELLED_YEARS, STATE_CLUSTERS, STATE_LABELS
from turbine_dag.errors import MissingDataError
from turbine_dag.operation.running import makes_power
from turbine_dag.schema import Table
from turbine_dag.years import closed, due_editions, year_versions

_SPEEDS = ("generator_speed_rpm", "rotor_speed_rpm")
_AMBIENT = "ambient_temp_c"
_FEWEST_RUNNING_HOURS = 6
"""On a day with fewer a turbine barely turned, so no fault could heat it."""
_MIN_STAGE_DAYS = 15


@dataclass(frozen=True)
class States:
    labels: pl.DataFrame
    clusters: pl.DataFrame
    bearing: str
    """The temperature that was clustered."""
    versions: pl.DataFrame = field(default_factory=LABELLED_YEARS.empty)


def label_states(
    days: pl.DataFrame,
    settings: DiagnosisSettings,
    running_hours: pl.DataFrame | None = None,
    earlier: Callable[[Table], pl.DataFrame] = Table.empty,
) -> States:
    """`state_labels` and `state_clusters` from cleansed days, each turbine on its own.

    Stage 1 sets bearing temperature against speed, without the rated-speed band; stage 2 against
    power. A day is abnormal if the stages that could place it agree that it is hot. A day
    that neither could place, such as a calm one, is abnormal if it lies between abnormal days.
    Without each day's `running_hours`, its mean power says whether the turbine ran.

    Labels come in yearly editions. `earlier` gives the tables whose closed years are kept.
    """
    is_running = makes_power()
    if running_hours is not None:
        days = days.join(running_hours, on=["turbine", "date"], how="left", maintain_order="left")
        is_running &= pl.col("running_hours").fill_null(0) >= _FEWEST_RUNNING_HOURS
    bearing = first_recorded(days, settings.bearing_signals)
    speed = first_recorded(days, _SPEEDS)
    ambient = pl.col(_AMBIENT) if _AMBIENT in days.columns else pl.lit(None, pl.Float64)
    days = days.drop_nulls([bearing, speed]).select(
        "turbine",
        "date",
        POWER,
        speed,
        is_running=is_running,
        temperature=bearing,
        ambient=ambient,
    )
    turbines = [rows for rows in days.partition_by("turbine") if rows.height >= settings.min_days]
    if not turbines:
        raise MissingDataError(
            f"No turbine has {settings.min_days} days with both `{bearing}` and `{speed}`."
        )
    versions = year_versions({rows["turbine"][0]: rows for rows in turbines})
    done, kept = earlier(LABELLED_YEARS), earlier(STATE_LABELS)
    labels, clusters = [], []
    with threadpool_limits(1):  # The regressions are too small to gain from threads.
        for rows in turbines:
            name = rows["turbine"][0]
            due = due_editions(versions.filter(input=name), done.filter(input=name))
            labels.append(closed(kept.filter(turbine=name), due))
            for edition in due:
                found, stages = _label_turbine(rows.filter(edition.sees()), speed, settings)
                labels.append(STATE_LABELS.conform(found.filter(edition.holds())))
            clusters.append(stages.with_columns(bearing_signal=pl.lit(bearing)))
    return States(
        STATE_LABELS.conform(pl.concat(labels)),
        STATE_CLUSTERS.conform(pl.concat(clusters)),
        bearing,
        versions,
    )


def first_recorded(days: pl.DataFrame, names: Sequence[str]) -> str:
    for name in names:
        if recorded(days, name):
            return name
    listed = ", ".join(f"`{name}`" for name in names)
    raise MissingDataError(f"Finding abnormal states needs one of {listed} in the SCADA data.")


def _label_turbine(
    days: pl.DataFrame, speed: str, settings: DiagnosisSettings
) -> tuple[pl.DataFrame, pl.DataFrame]:
    air = pl.col("ambient").fill_null(strategy="mean").fill_null(0)
    power, rpm, temperature, ambient = days.select(POWER, speed, "temperature", air).to_numpy().T
    is_running = days["is_running"].to_numpy()
    is_below_rated = rpm < settings.rated_speed_share * np.quantile(rpm, 0.99)
    # The cube root follows wind speed, and opens up the calm days that crowd near zero power.
    plans = (
        (speed, rpm, is_running & is_below_rated, settings.speed_stage),
        (POWER, np.cbrt(power), is_running, settings.power_stage),
    )
    verdicts, excess, stages = np.full((2, len(days)), np.nan), np.full(len(days), np.nan), []
    turbine = days["turbine"][0]
    for index, (name, load, used, start) in enumerate(plans):
        if used.sum() < _MIN_STAGE_DAYS:
            continue
        stage = find_hot_clusters(load[used], temperature[used], ambient[used], start, settings)
        verdicts[index, used] = np.where(stage.is_hot | (stage.clusters >= 0), stage.is_hot, np.nan)
        if name == POWER:
            excess[used] = stage.excess_c
        stages.append(
            {
                "turbine": turbine,
                "stage": index + 1,
                "load_signal": name,
                "radius": stage.radius,
                "min_points": stage.min_points,
                "clusters": int(stage.clusters.max()) + 1,
                "hot_days": int(stage.is_hot.sum()),
            }
        )

    verdict = pl.min_horizontal("is_hot_for_speed", "is_hot_for_power")
    labels = days.select(
        "turbine",
        "date",
        is_hot_for_speed=pl.Series(verdicts[0], nan_to_null=True).cast(pl.Boolean),
        is_hot_for_power=pl.Series(verdicts[1], nan_to_null=True).cast(pl.Boolean),
        excess_c=pl.Series(excess.round(3), nan_to_null=True),
    ).with_columns(
        is_abnormal=(
            verdict.forward_fill()
            & verdict.backward_fill()
            & (verdict.sum() >= settings.min_abnormal_days)
        ).fill_null(False)
    )
    return labels, pl.DataFrame(stages, schema=STATE_CLUSTERS.dtypes)
