"""The peer of benchmarks/fleet.py: the same load and checks, as a careful pandas script.

It is given what turbine-dag has to find out: the files are clean, and their columns are known.
"""

from pathlib import Path

import numpy as np
import pandas as pd

from turbine_dag.quality.settings import QualitySettings
from turbine_dag.signals import signal


def load(exports: Path, lake: Path) -> None:
    turbines = sorted({path.stem.split("_")[0] for path in exports.glob("*.csv")})
    for turbine in turbines:
        files = sorted(exports.glob(f"{turbine}_*.csv")) or [exports / f"{turbine}.csv"]
        rows = pd.concat(pd.read_csv(path, engine="pyarrow") for path in files)
        rows = rows.drop(columns="turbine").set_index("time").sort_index(kind="stable")
        repeats = rows.index.duplicated(keep="last")
        raw = rows[~repeats].astype(float)
        flags = _flags(raw)
        valid = raw.mask(flags["sentinel"] | flags["range"] | flags["frozen"])
        month = raw.index.tz_localize(None).to_period("M")
        holes = raw.index.to_series().diff() // pd.Timedelta("10min") - 1
        found = {name: flag.groupby(month).sum() for name, flag in flags.items()}
        found["coverage"] = raw.isna().groupby(month).sum()
        found["gaps"] = holes.where(holes >= 6).groupby(month).sum().to_frame("*")
        repeated = rows.index[repeats].tz_localize(None).to_period("M")
        found["duplicates"] = repeated.value_counts().to_frame("*")
        tables = {
            "raw_scada": raw,
            "valid_scada": valid,
            "daily_aggregates": _daily(valid),
        }
        quality = pd.concat(found).stack().to_frame("rows").query("rows > 0")
        for name, table in tables.items():
            assert table.index.is_unique
            for key, part in table.groupby(table.index.tz_localize(None).to_period("M")):
                _write(part, lake / name, turbine, key)
        for key, part in quality.groupby(level=1):
            _write(part.droplevel(1), lake / "data_quality", turbine, key)


def _flags(raw: pd.DataFrame) -> dict[str, pd.DataFrame]:
    is_working = raw["power_kw"] > 0
    is_copy = raw.eq(raw.shift()).all(axis=1)
    impossible, frozen = {}, {}
    for name, values in raw.items():
        entry = signal(name)
        low, high = entry.range or (-np.inf, np.inf)
        impossible[name] = (values < low) | (values > high)
        frozen[name] = is_copy
        if entry.frozen_hours:
            run = values.ne(values.shift()).cumsum()
            frozen[name] = is_copy | (
                is_working.groupby(run).transform("sum") > entry.frozen_hours * 6
            )
    outside = pd.DataFrame(impossible)
    sentinel = outside & raw.isin(QualitySettings().sentinels)
    return {"sentinel": sentinel, "range": outside & ~sentinel, "frozen": pd.DataFrame(frozen)}


def _daily(valid: pd.DataFrame) -> pd.DataFrame:
    day = valid.index.floor("D")
    days = valid.groupby(day)
    means = days.mean().assign(rows=days.size(), thin_signals=(days.count() < 130).sum(axis=1))
    for name in valid.columns:
        if signal(name).kind == "direction":
            angle = np.radians(valid[name])
            sine, cosine = np.sin(angle).groupby(day).mean(), np.cos(angle).groupby(day).mean()
            means[name] = np.degrees(np.arctan2(sine, cosine)) % 360
    return means


def _write(frame: pd.DataFrame, table: Path, turbine: str, month: object) -> None:
    folder = table / f"turbine={turbine}" / f"month={month}"
    folder.mkdir(parents=True)
    frame.to_parquet(folder / "data.parquet", compression="zstd")
