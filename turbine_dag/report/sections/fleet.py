"""The fleet at a glance, and each turbine's key figures and power curve."""

from collections.abc import Iterator
from datetime import datetime

import polars as pl

from turbine_dag.ingest.tables import TURBINES
from turbine_dag.marts.tables import AVAILABILITY, POWER_CURVE
from turbine_dag.report import charts, columns
from turbine_dag.report.blocks import (
    Block,
    Chart,
    Facts,
    Folded,
    Grid,
    Heading,
    ReportSection,
    Rows,
    Text,
)
from turbine_dag.report.data import ReportData
from turbine_dag.tables import WATCHLIST

_MONTHS = 12
_UNFOLDED = 15
_FORMATS = {
    "Time availability": ".1%",
    "Energy availability": ".1%",
    "Produced (MWh)": ",.0f",
    "Lost (MWh)": ",.0f",
    "Stopped by faults (h)": ",.0f",
    "Unexplained stops (h)": ",.0f",
}


def _key_figures() -> dict[str, pl.Expr]:
    """Over rows of `availability`. A figure that nothing is known about is null, not zero."""

    def total(values: pl.Expr) -> pl.Expr:
        return pl.when(values.count() > 0).then(values.sum())

    is_logged = pl.col("time_availability").is_not_null() & (pl.col("covered_hours") > 0)
    is_measured = pl.col("energy_availability").is_not_null()
    produced = total(pl.col("covered_produced_kwh").filter(is_measured))
    faults = total(pl.col("fault_hours").filter(is_logged))
    unexplained = total(pl.col("unexplained_hours").filter(is_logged))
    figures = (
        1
        - pl.col("stopped_hours").filter(is_logged).sum()
        / total(pl.col("covered_hours").filter(is_logged)),
        produced / (produced + pl.col("lost_kwh").filter(is_measured).sum()),
        total(pl.col("produced_kwh")) / 1000,
        total(pl.col("lost_kwh").filter(pl.col("produced_kwh").is_not_null())) / 1000,
        # Without a log no stop is called a fault, which is not to say that none was.
        pl.when((faults > 0) | (unexplained == 0)).then(faults),
        unexplained,
    )
    return dict(zip(_FORMATS, figures, strict=True))


def _recent_figures(data: ReportData, *by: str) -> pl.DataFrame:
    """Over the farm's last twelve months: for the whole farm, or by turbine."""
    months, month = data.table(AVAILABILITY), pl.col("month")
    months = months.filter(month.is_in(month.unique().sort().tail(_MONTHS).implode()))
    covered, unknown = pl.col("covered_hours").sum(), pl.col("unknown_hours").sum()
    return months.group_by(*by, whole=pl.lit(True)).agg(
        first=month.min(), last=month.max(), logged=covered / (covered + unknown), **_key_figures()
    )


def _facts(recent: pl.DataFrame) -> Iterator[Block]:
    for row in recent.drop_nulls("first").iter_rows(named=True):
        yield Facts({k: format(row[k], spec) for k, spec in _FORMATS.items() if row[k] is not None})
        first, last = (datetime.strptime(row[end], "%Y-%m") for end in ("first", "last"))
        period = f"{first:%B %Y} to {last:%B %Y}."
        if (logged := f"{row['logged']:.0%}") != "100%":
            period += (
                f" Availability and losses count only the {logged} that SCADA or an alarm log "
                "accounts for."
            )
        yield Text(period, "quiet")


def _overview(data: ReportData) -> Iterator[Block]:
    if not data.turbines:
        return
    yield Heading("Fleet", "fleet")
    yield from _facts(_recent_figures(data))
    listed = (
        data.table(WATCHLIST)
        .group_by("turbine")
        .agg(pl.col("rank").min(), columns.component().alias("On the watchlist"))
    )
    fleet = (
        data.table(TURBINES)
        .select("turbine", pl.col("last_time").dt.date().alias("Last SCADA data"))
        .join(listed, on="turbine", how="left")
        .join(data.once(_recent_figures, "turbine"), on="turbine", how="left")
        .sort("rank", "turbine", nulls_last=True)
        .select(
            pl.col("turbine").alias("Turbine"), "On the watchlist", *_FORMATS, "Last SCADA data"
        )
    )
    yield Rows(fleet.head(_UNFOLDED), _FORMATS)
    if (rest := fleet[_UNFOLDED:]).height:
        yield Folded(f"{rest.height} more turbines", [Rows(rest, _FORMATS, rest.height)])


def _turbine_figures(data: ReportData, turbine: str) -> Iterator[Block]:
    return _facts(data.once(_recent_figures, "turbine").filter(turbine=turbine))


def _median_power_curve(data: ReportData) -> pl.DataFrame:
    bins = data.table(POWER_CURVE).group_by("wind_bin_ms")
    return bins.agg(pl.col("wind_speed_ms", "power_kw").median()).sort("wind_bin_ms")


def _turbine_output(data: ReportData, turbine: str) -> Iterator[Block]:
    drawn = []
    if (curve := data.of_turbine(POWER_CURVE, turbine)).height:
        fleet = data.once(_median_power_curve)
        traces = [
            charts.line(
                fleet["wind_speed_ms"], fleet["power_kw"], "Fleet median", "kW", charts.GREY
            ),
            charts.points(curve["wind_speed_ms"], curve["power_kw"], turbine, "kW", charts.BLUE),
        ]
        drawn.append(
            Chart("Measured power curve", traces, "Wind speed in standard air (m/s)", "Power (kW)")
        )
    if (months := data.of_turbine(AVAILABILITY, turbine).drop_nulls("time_availability")).height:
        traces = [
            charts.line(
                months["month"],
                months[f"{basis}_availability"] * 100,
                f"By {basis}",
                "%",
                mode="lines+markers",
            )
            for basis in ("time", "energy")
            if months[f"{basis}_availability"].count()
        ]
        layout = {"showlegend": True, "xaxis": {"type": "category", "nticks": 7}}
        drawn.append(
            Chart("Monthly availability", traces, y_title="Availability (%)", layout=layout)
        )
    if drawn:
        yield Heading("Output")
        yield Grid(drawn)


KEY_FIGURES = ReportSection(order=10, overview=_overview, turbine=_turbine_figures)
OUTPUT = ReportSection(order=35, turbine=_turbine_output)
ANALYSES = ReportSection(order=15, overview=lambda _: [Heading("Analyses")])
