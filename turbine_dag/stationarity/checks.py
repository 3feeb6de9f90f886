"""Tests every signal of a farm, and settles how often each is differenced."""

from collections.abc import Iterable, Iterator
from datetime import timedelta
from typing import Any

import polars as pl
import polars.selectors as cs
from threadpoolctl import threadpool_limits

from turbine_dag.errors import MissingDataError
from turbine_dag.modelling.columns import usual_differences
from turbine_dag.modelling.unit_roots import FEWEST_ROWS, check_series
from turbine_dag.signals import signal
from turbine_dag.stationarity.settings import StationaritySettings
from turbine_dag.stationarity.tables import STATIONARITY_TESTS, STATIONARY_SIGNALS

_BRIDGED = timedelta(hours=1)
_SUFFIXES = {0: "", 1: "_change", 2: "_change_of_change"}


def check_farm(
    scada: Iterable[pl.DataFrame], settings: StationaritySettings
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """`stationarity_tests` and `stationary_signals`.

    `scada` yields one turbine's valid rows at a time, perhaps with Boolean flags beside them.
    A flag is tested and, as in the thesis, never differenced.
    """
    found: list[dict[str, Any]] = []
    step = timedelta(0)
    with threadpool_limits(1):
        for rows in scada:
            if rows.height > 1:
                own_step = rows.select(pl.col("time").diff().drop_nulls().mode().min()).item()
                found += _check_turbine(rows, max(own_step, _BRIDGED), settings)
                step = max(step, own_step)
    frame = pl.DataFrame(found, schema={**STATIONARITY_TESTS.dtypes, "is_flag": pl.Boolean})
    tested = frame.filter(~pl.col("is_flag")).drop_nulls("adf_p")
    if tested.is_empty():
        raise MissingDataError(
            f"Stationarity tests need {FEWEST_ROWS} unbroken rows of a SCADA signal that varies, "
            "from before any train_until."
        )
    needed = "adf_differences" if settings.rule == "adf" else "differences"
    signals = (
        tested.group_by("signal")
        .agg(differences=usual_differences(needed))
        .with_columns(
            feature=pl.col("signal") + pl.col("differences").replace_strict(_SUFFIXES),
            row_minutes=step // timedelta(minutes=1),
        )
    )
    return STATIONARITY_TESTS.conform(frame), STATIONARY_SIGNALS.conform(signals)


def _check_turbine(
    rows: pl.DataFrame, bridged: timedelta, settings: StationaritySettings
) -> Iterator[dict[str, Any]]:
    """Counters and directions are left out. A hole of up to `bridged` is closed up."""
    time = pl.col("time")
    for name in rows.select(cs.float() | cs.boolean()).columns:
        is_flag = rows.schema[name] == pl.Boolean
        if (is_flag or signal(name).kind == "level") and rows[name].count():
            run = (
                rows.select("time", value=pl.col(name).cast(pl.Float64))
                .drop_nulls()
                .with_columns(run=(time.diff() > bridged).fill_null(False).cum_sum())
                .filter(pl.col("run") == pl.col("run").mode().max())
                .filter(time > time.max() - timedelta(days=settings.days))
            )
            result = check_series(run["value"].to_numpy(), may_difference=not is_flag)
            yield {"turbine": rows["turbine"][0], "signal": name, "is_flag": is_flag} | result
