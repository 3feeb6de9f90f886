"""How well wording alone finds Kelmarsh's forced outages, with severity and category hidden.

    python benchmarks/wording.py ../shared/data/kelmarsh/status_2016_2021.csv.gz

The log is Cubico Sustainable Investments' (Plumley 2022, CC BY 4.0). The figures are not blind:
its texts were known when the rules were written.
"""

import sys

import polars as pl

from turbine_dag.events.classify import classify_events


def main(path):
    log = (
        pl.read_csv(path, infer_schema=False)
        .select(
            "turbine",
            "code",
            "message",
            start_time=pl.col("timestamp_start").str.to_datetime(time_zone="UTC"),
            hours=pl.col("duration_hours").cast(pl.Float64, strict=False),
            is_logged_stop=pl.col("status") == "Stop",
            iec="iec_category",
        )
        .unique()
    )
    texts = log.unique("message").select("turbine", "start_time", "message")
    verdicts = classify_events(texts).select("message", "category")
    lines = log.join(verdicts, on="message").with_columns(
        is_forced=pl.col("is_logged_stop") & pl.col("iec").eq_missing("Forced outage"),
        is_called=pl.col("category") == "fault",
    )
    stops = lines.filter("is_logged_stop")
    for name, rows, weight in (
        ("stop lines", stops, pl.lit(1)),
        ("hours of stop lines", stops, pl.col("hours")),
        ("all lines, warnings too", lines, pl.lit(1)),
    ):
        forced, called = pl.col("is_forced"), pl.col("is_called")
        totals = rows.select(
            hit=(weight * (forced & called)).sum(),
            forced=(weight * forced).sum(),
            called=(weight * called).sum(),
        )
        hit, forced, called = totals.row(0)
        print(f"{name}: found {hit / forced:.1%} of {forced:,.0f}, precision {hit / called:.1%}")
    wrong = stops.filter(pl.col("is_forced") != pl.col("is_called"))
    with pl.Config(tbl_rows=-1, fmt_str_lengths=50):
        print(wrong.group_by("message", "iec", "category").len().sort("len", descending=True))


if __name__ == "__main__":
    main(sys.argv[1])
