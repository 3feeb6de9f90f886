"""Reads one export file."""

import re
import tomllib
from collections.abc import Iterator, Sequence
from importlib.resources import files
from pathlib import Path

import polars as pl

from turbine_dag.errors import InputError
from turbine_dag.reading.notes import Note
from turbine_dag.reading.settings import Source
from turbine_dag.schema import UTC_TIME
from turbine_dag.signals import COMPONENTS

__all__ = ["Export", "Note", "read_export"]


def _key(name: str) -> str:
    return re.sub(r"[\W_]", "", re.sub(r"\([^()]*\)$", "", name).lower())


class Export:
    def __init__(self, path: Path, source: Source) -> None:
        self.notes: list[Note] = []
        self.layout = "turbine_dag"
        self.rows_read = 0
        self.batches = self._read(path, source)

    def _read(self, path: Path, source: Source) -> Iterator[pl.DataFrame]:
        try:
            yield self._frame(path, source)
        except (OSError, pl.exceptions.PolarsError) as error:
            raise InputError(f"{path}: {error}") from None

    def _frame(self, path: Path, source: Source) -> pl.DataFrame:
        turbine = source.turbine or path.stem.split("_")[0]
        if path.suffix in (".parquet", ".xlsx"):
            frame = pl.read_parquet(path) if path.suffix == ".parquet" else pl.read_excel(path)
        else:
            head = b"" if path.suffix == ".gz" else path.read_bytes()[:500]
            if found := re.search(rb"# Turbine: ([^\r\n]*)", head):
                turbine = found[1].decode()
            separator = ";" if b";" in head.split(b"\n")[0] else ","
            frame = pl.read_csv(
                path, separator=separator, skip_lines=9 if found else 0, infer_schema=False
            )
        self.rows_read = frame.height
        names: dict[str, str] = {}
        for file in files("turbine_dag.reading").joinpath("layouts").iterdir():
            layout = tomllib.loads(file.read_text("utf-8"))
            known = {_key(old): new for old, new in layout["columns"].items()}
            hits = {c: known[_key(c)] for c in frame.columns if _key(c) in known}
            if source.kind in layout["kinds"] and len(hits) > max(len(names), 3):
                names, self.layout = hits, file.name.removesuffix(".toml")
        names |= source.map
        frame = frame.rename(lambda c: names.get(c) or re.sub(r"\W+", "_", c.lower()).strip("_"))
        return _shaped(frame, source, turbine)


def _shaped(frame: pl.DataFrame, source: Source, turbine: str) -> pl.DataFrame:
    def text(name: str) -> pl.Expr:
        return (pl.col(name) if name in frame else pl.lit(None)).cast(pl.String).alias(name)

    def time(name: str) -> pl.Expr:
        if frame.schema.get(name) == pl.Datetime:
            return pl.col(name).cast(UTC_TIME)
        clock = text(name).str.slice(0, 19).str.replace("T", " ")
        return clock.str.to_datetime("%Y-%m-%d %H:%M:%S", time_zone="UTC", strict=False)

    name = text("turbine").fill_null(turbine)
    if source.kind == "events":
        end = pl.when(time("end_time") >= time("start_time")).then(time("end_time"))
        texts = [text("code"), text("message"), text("status")]
        return frame.select(name, time("start_time"), end, *texts, vendor_category=text("category"))
    if source.kind == "failures":
        part = text("component").str.to_lowercase().str.strip_suffix("_group")
        return frame.select(
            name,
            time("time"),
            pl.when(part.is_in(COMPONENTS)).then(part).otherwise(pl.lit("other")),
            logged_component=text("component"),
            remark=text("remark"),
            downtime_hours=text("downtime_hours").cast(pl.Float64),
        )
    signals = pl.exclude("turbine", "time").cast(pl.Float64, strict=False).fill_nan(None)
    frame = frame.select(*([name] if source.kind == "scada" else []), time("time"), signals)
    if "era5t" in frame:
        frame = frame.with_columns(pl.col("air_pressure_hpa") / 100)
    return frame


def read_export(
    path: Path, source: Source, layout_folder: Path | None = None, siblings: Sequence[Path] = ()
) -> Export:
    return Export(path, source)
