"""The readings before each failure and control time (Reder et al. 2018, section 2.5)."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import timedelta
from typing import cast

import polars as pl

from turbine_dag.tables import STEP
from turbine_dag.weather_rules.settings import WeatherRuleSettings

WIND, HUMIDITY, AIR = "wind_speed_ms", "relative_humidity_pct", "ambient_temp_c"
_DEW_POINT, _POWER = "dew_point_temp_c", "power_kw"
SIGNALS = (WIND, HUMIDITY, AIR, _DEW_POINT, _POWER)
"""All that is read from SCADA or the weather record."""

AT_FAILURE = "at failure"
_SCADA, _RECORD = "SCADA", "the weather record"
_SOURCES = {
    "wind": (_SCADA, _RECORD),
    "humidity": (_RECORD, _SCADA),
    "temperature": (_RECORD, _SCADA),
}
_NEARLY_AS_MANY = 0.8
_KEYS = ("case", "is_control", "turbine", "time")
_HOUR = timedelta(hours=1)


@dataclass(frozen=True)
class Window:
    """One parameter's readings, for the times that have all of them."""

    parameter: str
    source: str
    rows: pl.DataFrame
    """`case`, `is_control`, turbine, time, then a column for each variable, the earliest first."""

    @property
    def variables(self) -> list[str]:
        return [name for name in self.rows.columns if name not in _KEYS]

    @property
    def cases(self) -> int:
        return int((~self.rows["is_control"]).sum())


def relative_humidity(air_c: pl.Expr, dew_point_c: pl.Expr) -> pl.Expr:
    """In percent, by the Magnus formula with the constants of Alduchov and Eskridge (1996)."""

    def exponent(celsius: pl.Expr) -> pl.Expr:
        return 17.625 * celsius / (243.04 + celsius)

    return (100 * (exponent(dew_point_c) - exponent(air_c)).exp()).clip(0, 100)


def read_windows(
    times: pl.DataFrame,
    scada: Iterable[pl.DataFrame],
    weather: pl.DataFrame,
    settings: WeatherRuleSettings,
) -> list[Window]:
    """A window for each parameter that some failure has. `scada` yields a turbine at a time.

    Each parameter comes from one source for the whole farm: the preferred one, unless the other
    covers clearly more failures.
    """
    found: dict[tuple[str, str], list[pl.DataFrame]] = defaultdict(list)
    if weather.height > 1:
        step = cast(timedelta, weather["time"].sort().diff().median())
        for parameter, rows in _weather(times, weather, step, timedelta(0), settings):
            found[parameter, _RECORD].append(rows)
    curves, outputs = [], []
    for series in scada:
        if series.is_empty():
            continue
        own = times.filter(turbine=series["turbine"][0])
        # The row that holds a failure is partly the stop itself, so the one before it is read.
        for parameter, rows in _weather(own, series, STEP, STEP, settings) if own.height else ():
            found[parameter, _SCADA].append(rows)
        if {WIND, _POWER} <= set(series.columns):
            curve, output = _output(own.filter(~pl.col("is_control")), series)
            curves.append(curve)
            outputs.append(output)

    windows = []
    for parameter, sources in _SOURCES.items():
        offers = [
            Window(parameter, source, pl.concat(found[parameter, source]).drop_nulls())
            for source in sources
            if (parameter, source) in found
        ]
        most = max((offer.cases for offer in offers), default=0)
        windows += [offer for offer in offers if offer.cases >= _NEARLY_AS_MANY * most][:1]
    if curves:
        windows.append(Window("output", _SCADA, _efficiency(pl.concat(outputs), pl.concat(curves))))
    return [window for window in windows if window.cases]


def _weather(
    times: pl.DataFrame,
    series: pl.DataFrame,
    step: timedelta,
    delay: timedelta,
    settings: WeatherRuleSettings,
) -> Iterator[tuple[str, pl.DataFrame]]:
    def column(name: str) -> pl.Expr:
        return pl.col(name) if name in series.columns else pl.lit(None, pl.Float64)

    derived = relative_humidity(column(AIR), column(_DEW_POINT))
    series = series.sort("time").select(
        pl.col("time") + delay,
        wind=column(WIND),
        humidity=pl.coalesce(column(HUMIDITY), derived),
        temperature=column(AIR),
    )
    times = times.select(_KEYS).sort("time")

    def latest(values: pl.DataFrame, lag: timedelta = timedelta(0)) -> pl.DataFrame:
        """One missing reading is bridged."""
        asked = times.select(pl.col("time") - lag)
        return asked.join_asof(values, on="time", tolerance=2 * step).drop("time")

    for parameter, finest, span in (
        ("wind", STEP, timedelta(minutes=settings.wind_minutes)),
        ("humidity", _HOUR, timedelta(hours=settings.humidity_hours)),
    ):
        if (values := series.select("time", parameter).drop_nulls()).height:
            spacing = max(finest, step)
            lags = [spacing * n for n in range(span // spacing, -1, -1)]
            yield (
                parameter,
                times.hstack([latest(values, lag).to_series().alias(_before(lag)) for lag in lags]),
            )
    if (values := series.select("time", "temperature").drop_nulls()).height:
        air, days = pl.col("temperature"), settings.temperature_days
        enough = max(timedelta(days=days) // step // 2, 1)
        rolling = {
            "mean": air.rolling_mean_by,
            "minimum": air.rolling_min_by,
            "maximum": air.rolling_max_by,
        }
        statistics = values.select(
            "time",
            *(
                roll("time", f"{days}d", min_samples=enough).round(6).alias(f"{days}-day {name}")
                for name, roll in rolling.items()
            ),
            air.alias(AT_FAILURE),
        )
        yield "temperature", times.hstack(latest(statistics))


def _before(lag: timedelta) -> str:
    if not lag:
        return AT_FAILURE
    return (
        f"{lag / timedelta(minutes=1):g} min before" if lag % _HOUR else f"{lag // _HOUR} h before"
    )


def _output(cases: pl.DataFrame, series: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame]:
    """A turbine's part of the monthly power curves, and its last two rows before each failure.

    Power is taken as a share of the turbine's peak, so that a site may mix sizes.
    """
    power = pl.col(_POWER)
    rows = series.drop_nulls([WIND, _POWER]).select(
        row="time",
        month=pl.col("time").dt.truncate("1mo"),
        wind_bin=(pl.col(WIND) * 2).round(),
        load=power / power.quantile(0.995).clip(1),
    )
    curve = (
        rows.filter(pl.col("load") > 0)
        .group_by("month", "wind_bin")
        .agg(total=pl.col("load").sum(), rows=pl.len())
    )
    asked = pl.concat(
        cases.select(*_KEYS, variable=pl.lit(name), row=pl.col("time").dt.truncate(STEP) - lag)
        for name, lag in ((_before(STEP), 2 * STEP), (AT_FAILURE, STEP))
    )
    return curve, asked.join(rows, on="row")


def _efficiency(outputs: pl.DataFrame, curves: pl.DataFrame) -> pl.DataFrame:
    """Output over the curve, clipped to 0–1. Where the curve promises nothing, nothing is lost."""
    curve = curves.group_by("month", "wind_bin").agg(
        expected=pl.col("total").sum() / pl.col("rows").sum()
    )
    expected = pl.col("expected")
    share = pl.when(expected > 0.02).then((pl.col("load") / expected).clip(0, 1)).otherwise(1)
    return (
        outputs.join(curve, on=["month", "wind_bin"], how="left")
        .group_by(_KEYS)
        .agg(
            (100 * share).round(6).filter(pl.col("variable") == name).first().alias(name)
            for name in (_before(STEP), AT_FAILURE)
        )
        .drop_nulls()
    )
