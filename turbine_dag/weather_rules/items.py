"""The three ways of turning readings into items (Reder et al. 2018, section 3.2)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl
from numpy.typing import NDArray

from turbine_dag.weather_rules.kmeans import voted_centroids
from turbine_dag.weather_rules.settings import WeatherRuleSettings
from turbine_dag.weather_rules.tables import WEATHER_LEVELS
from turbine_dag.weather_rules.windows import Window

_UNITS = {"wind": "m/s", "humidity": "%", "temperature": "°C", "output": "%", "downtime": "h"}


@dataclass(frozen=True)
class Discretised:
    levels: pl.DataFrame
    """Rows of `weather_levels`."""
    items: pl.DataFrame
    """`case`, `is_control`, time, parameter, variable, level, name and item, in window order."""


def discretise(window: Window, method: str, settings: WeatherRuleSettings) -> Discretised:
    """Clusters are fitted on failures and controls together, so they cannot favour the failures."""
    values = window.rows.select(window.variables).to_numpy()
    unit, variables = _UNITS[window.parameter], window.variables
    if method == "kmeans_multi":
        centroids = voted_centroids(values, settings.max_clusters).round(2)
        numbers = ((values[:, None] - centroids) ** 2).sum(axis=2).argmin(axis=1)[:, None]
        names = [
            f"about {centroid.mean():.1f} {unit} (cluster {number} of {len(centroids)})"
            for number, centroid in enumerate(centroids, 1)
        ]
        levels = pl.DataFrame({"name": names, "centroid": centroids.tolist()})
        variables = ["overall"]
    elif method == "kmeans_1d":
        centres = voted_centroids(values.reshape(-1, 1), settings.max_clusters)[:, 0]
        limits = np.unique(((centres[1:] + centres[:-1]) / 2).round(1))
        numbers, levels = np.digitize(values, limits), _ranges(limits, unit)
        nearest = [centres[np.digitize(centres, limits) == n][:1] for n in range(len(levels))]
        levels = levels.with_columns(centroid=pl.Series([c.round(2).tolist() for c in nearest]))
    else:
        limits, labels = _bands(window.parameter, settings)
        numbers = np.digitize(values, limits)
        levels = _ranges(limits, unit).with_columns(
            name=pl.format("{} ({})", pl.Series(labels), "name")
        )

    levels = levels.with_row_index("level", offset=1).with_columns(
        method=pl.lit(method),
        parameter=pl.lit(window.parameter),
        variables=pl.lit(window.variables),
        source=pl.lit(window.source),
    )
    items = (
        window.rows.select("case", "is_control", "time")
        .hstack(pl.DataFrame(numbers + 1, schema=variables, orient="row"))
        .unpivot(variables, index=["case", "is_control", "time"], value_name="level")
        .with_columns(
            parameter=pl.lit(window.parameter),
            name=pl.col("level").replace_strict(levels["level"], levels["name"]),
        )
        .with_columns(item=pl.format("{} {} is {}", "parameter", "variable", "name"))
    )
    # One cluster holds everything, so it says nothing.
    return Discretised(WEATHER_LEVELS.conform(levels), items if len(levels) > 1 else items.clear())


def _bands(
    parameter: str, settings: WeatherRuleSettings
) -> tuple[NDArray[np.float64], Sequence[str]]:
    limits, labels = {
        "wind": (settings.wind_limits_ms, ("calm", "low", "high", "stormy")),
        "humidity": (
            settings.humidity_limits_pct,
            ("dry", "moist", "corrosive", "highly corrosive", "precipitation"),
        ),
        "temperature": (
            settings.temperature_limits_c,
            ("frigid", "freezing", "cold", "cool", "mild", "warm", "hot", "very hot"),
        ),
        "output": ((100 * settings.efficient_share,), ("inefficient", "efficient")),
        "downtime": ((settings.major_hours,), ("minor", "major")),
    }[parameter]
    return np.array(limits, dtype=float), labels


def _ranges(limits: NDArray[np.float64], unit: str) -> pl.DataFrame:
    def name(low: float | None, high: float | None) -> str:
        if low is None:
            return "any" if high is None else f"under {high:g} {unit}"
        return f"{low:g} {unit} or more" if high is None else f"{low:g} to {high:g} {unit}"

    spans = zip([None, *limits.tolist()], [*limits.tolist(), None], strict=True)
    schema = {"low": pl.Float64, "high": pl.Float64, "name": pl.String}
    return pl.DataFrame([(*span, name(*span)) for span in spans], schema, orient="row")
