"""From failures and weather to rules: the framework of Reder et al. (2018), with controls."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import polars as pl

from turbine_dag.errors import MissingDataError
from turbine_dag.farm.settings import FarmSettings
from turbine_dag.mining.rules import Search, mine_rules
from turbine_dag.weather_rules import tables
from turbine_dag.weather_rules.cases import failure_entries, independent_cases, with_control_times
from turbine_dag.weather_rules.conditions import count_conditions
from turbine_dag.weather_rules.items import discretise
from turbine_dag.weather_rules.settings import WeatherRuleSettings
from turbine_dag.weather_rules.windows import Window, read_windows

_WEATHER = ("wind", "humidity", "temperature")
"""Only these are tested. Output is a symptom, downtime a result, and controls share the shift."""
_REMEDY = (
    "In farm.toml, lower [weather_rules] max_items, or raise min_support and min_component_support."
)


@dataclass(frozen=True)
class WeatherRules:
    rules: pl.DataFrame
    cases: pl.DataFrame
    levels: pl.DataFrame
    conditions: pl.DataFrame
    missing: str | None
    """Which weather no source gives."""
    notes: list[tuple[str, int]]
    """Failures merged or left out."""


def mine_weather_rules(
    failures: pl.DataFrame,
    stoppages: pl.DataFrame,
    coverage: pl.DataFrame,
    scada: Iterable[pl.DataFrame],
    weather: pl.DataFrame,
    settings: WeatherRuleSettings,
    farm: FarmSettings,
) -> WeatherRules:
    """The four tables of this analysis. `scada` yields one turbine's valid rows at a time."""
    if end := farm.training_end:
        failures, weather = (frame.filter(pl.col("time") < end) for frame in (failures, weather))
        stoppages = stoppages.filter(pl.col("end_time") < end, ~pl.col("is_open"))
        scada = (rows.filter(pl.col("time") < end) for rows in scada)
    entries = failure_entries(failures, stoppages, settings)
    source = entries["source"][0]
    independent = independent_cases(entries, settings, farm.timezone)
    _require_enough(independent.height, "", source, settings)
    times = with_control_times(independent, entries, stoppages, coverage, farm)
    times, windows = _comparable(times, read_windows(times, scada, weather, settings))
    controls = times.group_by("case").agg(controls=pl.col("is_control").sum())
    cases = independent.join(controls, on="case", maintain_order="left")
    _require_enough(cases.height, " with weather from SCADA or a weather record", source, settings)
    absent = [name for name in _WEATHER if all(window.parameter != name for window in windows)]

    lasted = cases.select("case", "time", is_control=False, **{"in all": "downtime_hours"})
    if lasted["in all"].count():
        windows.append(Window("downtime", f"the {source}", lasted.drop_nulls()))
    rules, levels, conditions = [], [], []
    for method in tables.METHODS:
        parts = [discretise(window, method, settings) for window in windows]
        items, named = pl.concat(part.items for part in parts), pl.lit(method).alias("method")
        levels += [part.levels for part in parts]
        rules.append(_mine(items, times, cases, settings).with_columns(named))
        conditions.append(count_conditions(items, cases).with_columns(named))
    stand_ins = entries.height if (settings.source, source) == ("auto", "stoppages") else 0
    notes = [
        ("weather rules: with no logbook, fault stoppages taken as failures", stand_ins),
        (
            "weather rules: repeats of one incident or storm counted once",
            entries.height - independent.height,
        ),
        ("weather rules: failures without weather left out", independent.height - cases.height),
    ]
    return WeatherRules(
        _ranked(pl.concat(rules)),
        tables.WEATHER_CASES.conform(cases),
        tables.WEATHER_LEVELS.conform(pl.concat(levels)),
        tables.WEATHER_CONDITIONS.conform(pl.concat(conditions)),
        f"No source gives the {' or '.join(absent)} before the failures, so no rule has it. "
        'A [[source]] with kind = "weather" in farm.toml can supply it.'
        if absent
        else None,
        [note for note in notes if note[1]],
    )


def _require_enough(cases: int, which: str, source: str, settings: WeatherRuleSettings) -> None:
    if cases < settings.min_failures:
        other = ' With [weather_rules] source = "stoppages" the alarm log is used instead.'
        raise MissingDataError(
            f"Weather rules need {settings.min_failures} independent failures{which}, "
            f"and there are {cases} in the {source}.{other if source == 'logbook' else ''}"
        )


def _comparable(times: pl.DataFrame, windows: list[Window]) -> tuple[pl.DataFrame, list[Window]]:
    """The failures that have some weather, each with the controls that have all that it has.

    Otherwise a gap in the data would pass for a difference in the weather.
    """
    keys, is_case = ["case", "time"], ~pl.col("is_control")
    has_weather = pl.Series(dtype=times["case"].dtype)
    for window in windows:
        if window.parameter in _WEATHER:
            covered = window.rows.filter(is_case)["case"]
            lacking = times.join(window.rows, on=keys, how="anti")
            unfit = lacking.filter(pl.col("case").is_in(covered.implode()))
            times = times.join(unfit, on=keys, how="anti")
            has_weather.append(covered)
    times = times.filter(pl.col("case").is_in(has_weather.implode())).sort(keys)
    kept = [
        replace(
            window,
            rows=window.rows.join(times, on=keys, how="semi")
            .filter(is_case.any().over("case"))
            .sort(keys),
        )
        for window in windows
    ]
    return times, [window for window in kept if window.cases]


def _mine(
    items: pl.DataFrame, times: pl.DataFrame, cases: pl.DataFrame, settings: WeatherRuleSettings
) -> pl.DataFrame:
    """Rules over all failures and within each component, from one search."""
    shifts = cases.select(
        "case", "time", parameter=pl.lit("shift"), item=pl.format("it is the {} shift", "shift")
    )
    items = pl.concat([items.select(shifts.columns), shifts])
    rows = (
        times.join(cases.select("case", consequent="component"), on="case")
        .join(items.group_by("case", "time").agg(items="item"), on=["case", "time"], how="left")
        .with_columns(stratum="case")
        .sort("case", "time")
    )
    parameter_of = dict(items.select("item", "parameter").unique().iter_rows())
    # The three methods are three chances to be wrong, so they share the false discovery rate.
    tries = len(tables.METHODS)
    search = Search(
        settings.min_support,
        settings.max_items,
        _REMEDY,
        settings.false_discovery_rate / tries,
        min_share=settings.min_component_support,
    )
    mined = mine_rules(
        rows.filter(~pl.col("is_control")),
        search,
        rows.filter("is_control"),
        untestable={item for item, name in parameter_of.items() if name not in _WEATHER},
    )
    is_strong = (pl.col("support") >= settings.min_support) & (
        pl.col("confidence") >= settings.min_confidence
    )
    is_typical = pl.col("share") >= settings.min_component_support
    parameter = pl.element().replace_strict(parameter_of, return_dtype=pl.String)
    return mined.filter(
        pl.col("is_finding") | is_strong | is_typical, ~pl.col("is_redundant")
    ).with_columns(
        q_value=(pl.col("q_value") * tries).clip(0, 1),
        component_support="share",
        parameters=pl.col("items").list.eval(parameter).list.unique().list.sort(),
    )


def _ranked(rules: pl.DataFrame) -> pl.DataFrame:
    strength = pl.when("is_finding").then("q_value")
    measures = (-pl.col(name) for name in ("support", "confidence", "lift"))
    ranked = rules.sort(strength, *measures, "method", "consequent", "antecedent", nulls_last=True)
    return tables.WEATHER_RULES.conform(ranked.with_row_index("rank", offset=1))
