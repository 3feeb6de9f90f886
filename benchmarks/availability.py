"""Holds a farm's availability against a plain script over Kelmarsh's own IEC 61400-26 column.

python benchmarks/availability.py FARM status_2016_2021.csv.gz
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

PRIORITY = {
    "Technical Standby": "excused",
    "Out of Environmental Specification": "excused",
    "Requested Shutdown": "excused",
    "Out of Electrical Specification": "excused",
    "": "down",
    "Scheduled Maintenance": "down",
    "Forced outage": "down",
}
"""The lowest first, so that a higher one paints over it."""
TOLERANCE = 0.002


def plain_hours(log: Path) -> pd.DataFrame:
    """Each turbine-month's `down` and `excused` hours, from a timeline of seconds."""
    lines = pd.read_csv(log, keep_default_na=False).query("status == 'Stop'")
    times = lines[["timestamp_start", "timestamp_end"]].apply(pd.to_datetime, errors="coerce")
    months = pd.period_range(times.min().min(), times.max().max(), freq="M")
    second, first = pd.Timedelta(seconds=1), months[0].start_time
    lines = lines.assign(**(times - first) // second).dropna()
    bounds = (months.union(months + 1).start_time - first) // second
    rows = []
    for turbine, own in lines.groupby("turbine"):
        timeline = np.zeros(bounds[-1], np.int8)
        for category, kind in PRIORITY.items():
            for start, end in own.loc[own.iec_category == category, times.columns].to_numpy(int):
                timeline[start:end] = 1 if kind == "down" else 2
        for month, part in zip(months, np.split(timeline, bounds[1:-1]), strict=True):
            hours = (np.count_nonzero(part == kind) / 3600 for kind in (1, 2))
            rows.append((turbine, str(month), *hours))
    return pd.DataFrame(rows, columns=["turbine", "month", "down", "excused"])


def differences(farm: Path, log: Path) -> pd.DataFrame:
    """Ours less the script's, over the hours that the log covers."""
    ours = pd.read_parquet(farm / "lake" / "availability.parquet").query("covered_hours > 0")
    both = ours.merge(plain_hours(log), on=["turbine", "month"], how="left")
    covered = both.covered_hours
    return both[["turbine", "month", "unknown_hours"]].assign(
        time=both.time_availability - (1 - (both.down + both.excused) / covered),
        technical=both.technical_availability - (1 - both.down / (covered - both.excused)),
    )


if __name__ == "__main__":
    found = differences(Path(sys.argv[1]), Path(sys.argv[2]))
    for kind in "time", "technical":
        size = found[kind].abs()
        print(
            f"{kind}: {(size <= TOLERANCE).sum()} of {len(found)} turbine-months within "
            f"{TOLERANCE}; the largest difference is {size.max():.4f}"
        )
