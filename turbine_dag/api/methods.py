"""One call for each method, on Polars or pandas frames.

The frames pass through a temporary farm, so they are read, checked and analysed just as files are.
"""

from __future__ import annotations

import re
import warnings
from collections.abc import Mapping
from datetime import date
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

from turbine_dag.api.farms import as_day
from turbine_dag.errors import InputError, MissingDataError

if TYPE_CHECKING:
    import polars as pl

Frame = Any
"""Of Polars or pandas."""

_DIRECT = "turbine_dag.assets.building.direct"


class Results(dict[str, "pl.DataFrame"]):
    """A method's tables by name, with `model_scores` and those that say what befell the input."""

    def __repr__(self) -> str:
        return f"Results({', '.join(f'{name}: {len(rows)} rows' for name, rows in self.items())})"


def find_alerts(
    scada: Frame,
    events: Frame = None,
    failures: Frame = None,
    *,
    train_until: date | str | None = None,
    **settings: Any,
) -> Results:
    """The early warning: `alerts`, their `residuals` and, with a logbook, their `backtest`."""
    frames = {"scada": scada, "events": events, "failures": failures}
    return _analyse("early_warning", frames, train_until, settings)


def diagnose(
    scada: Frame,
    events: Frame = None,
    failures: Frame = None,
    *,
    train_until: date | str | None = None,
    **settings: Any,
) -> Results:
    """Hsu et al. (2020): `check_list`, `state_labels` and `tree_rules`."""
    frames = {"scada": scada, "events": events, "failures": failures}
    return _analyse("diagnosis", frames, train_until, settings)


def forecast_faults(
    scada: Frame, events: Frame, *, train_until: date | str | None = None, **settings: Any
) -> Results:
    """Mammadov (2019): `fault_risk`, the chance of a fault within the hour."""
    return _analyse("fault_forecast", {"scada": scada, "events": events}, train_until, settings)


def forecast_long_stops(
    events: Frame, scada: Frame = None, *, train_until: date | str | None = None, **settings: Any
) -> Results:
    """Yeh et al. (2019): `event_rules` and `long_stop_risk`."""
    return _analyse("long_stop", {"scada": scada, "events": events}, train_until, settings)


def find_weather_rules(
    weather: Frame,
    failures: Frame = None,
    events: Frame = None,
    scada: Frame = None,
    *,
    train_until: date | str | None = None,
    **settings: Any,
) -> Results:
    """Reder et al. (2018): `weather_rules`, from a logbook or an alarm log."""
    frames = {"scada": scada, "events": events, "failures": failures, "weather": weather}
    return _analyse("weather_rules", frames, train_until, settings)


def _analyse(
    analysis: str,
    frames: Mapping[str, Frame],
    train_until: date | str | None,
    settings: Mapping[str, Any],
) -> Results:
    import tempfile

    import tomlkit

    from turbine_dag import discovery
    from turbine_dag.toml_file import validate

    checked = validate(discovery.sections()[analysis], dict(settings), "The arguments")
    given = {kind: _in_polars(kind, frame) for kind, frame in frames.items() if frame is not None}
    document = {
        "farm": {"train_until": as_day(train_until)} if train_until else {},
        analysis: checked.model_dump(mode="json", exclude_defaults=True, exclude_none=True),
        "source": [{"kind": kind, "path": f"{kind}.parquet"} for kind in given],
    }
    with tempfile.TemporaryDirectory(prefix="turbine-dag-") as scratch:
        folder = Path(scratch).resolve()
        (folder / "farm.toml").write_text(tomlkit.dumps(document), "utf-8")
        for kind, rows in given.items():
            rows.write_parquet(folder / f"{kind}.parquet")
        try:
            results = Results(import_module(_DIRECT).build_analysis(folder, analysis))
        except (InputError, MissingDataError) as error:
            raise type(error)(_about_frames(str(error))) from None
    for reason in results["analysis_status"].filter(analysis=analysis)["reason"].drop_nulls():
        warnings.warn(_about_frames(reason), stacklevel=3)
    return results


def _about_frames(message: str) -> str:
    """The reader speaks of files and farm.toml, which the caller never saw."""
    message = re.sub(r'Add a \[\[source]] with kind = "(\w+)" to farm.toml', r"Pass `\1`", message)
    message, files = re.subn(r"\b(scada|events|failures|weather)\.parquet", r"`\1`", message)
    return message + " In a frame, add or rename the column itself." * bool(files)


def _in_polars(kind: str, frame: Frame) -> pl.DataFrame:
    import pandas as pd
    import polars as pl

    if isinstance(frame, pl.DataFrame | pl.LazyFrame):
        return frame.lazy().collect()
    if not isinstance(frame, pd.DataFrame):
        raise InputError(
            f"`{kind}` is a {type(frame).__name__}. Give a Polars or pandas DataFrame; for files, "
            "use `create_farm`."
        )
    if isinstance(frame.index, pd.DatetimeIndex) and frame.index.name is None:
        frame = frame.rename_axis("time")
    in_index = [name for name in frame.index.names if name and name not in frame.columns]
    frame = frame.reset_index(in_index) if in_index else frame
    # A column that mixes numbers and text has no type of Arrow's; the reader takes it as text.
    mixed = frame.select_dtypes("object", exclude="string").columns
    return pl.from_pandas(frame.astype(dict.fromkeys(mixed, "string")))
