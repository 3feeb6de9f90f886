"""How well the diagnosis labels and learns states, what it finds on EDP, and what it costs.

python benchmarks/diagnosis.py [--seeds 20] [--turbines 31]
"""

import argparse
import resource
import tempfile
import time
from pathlib import Path

import numpy as np
import polars as pl
from farms import DATA, configure, run
from sklearn.cluster import dbscan

from turbine_dag.diagnosis.check_list import check_list
from turbine_dag.diagnosis.outcomes import abnormal_spells
from turbine_dag.diagnosis.screening import cleanse, power_correlations
from turbine_dag.diagnosis.settings import DiagnosisSettings
from turbine_dag.diagnosis.states import label_states
from turbine_dag.diagnosis.training import train_state_models
from turbine_dag.downtime.tables import STOPPAGE_CAUSES
from turbine_dag.quality.daily import daily_means
from turbine_dag.quality.flags import valid_values
from turbine_dag.simulator.farm import KINDS, simulate_turbines
from turbine_dag.tables import DAILY_AGGREGATES, FAILURES

EDP = DATA / "edp"
SETTINGS = DiagnosisSettings()
BEARING = "gearbox_bearing_temp_c"
SIGNALS = [BEARING, "power_kw", "ambient_temp_c", *SETTINGS.features]


def simulate(turbines, days, seed, plant=KINDS):
    daily, truth = [], []
    for part in simulate_turbines(turbines, days, seed, plant=plant, dirty=True):
        scada = part.scada.select("turbine", "time", *SIGNALS).unique("time", maintain_order=True)
        daily.append(daily_means(valid_values(scada)))
        truth.append(part.truth)
    return pl.concat(daily), pl.concat(truth)


def label(daily):
    return label_states(cleanse(daily, SETTINGS)[0], SETTINGS).labels


def f1(labels, is_true):
    said = pl.col("is_abnormal")
    return labels.select(2 * (said & is_true).sum() / (said.sum() + is_true.sum())).item()


def is_derated(truth):
    spells = truth.filter(kind="derating").select("turbine", "start_time", "end_time").rows()
    return pl.any_horizontal(
        (pl.col("turbine") == turbine) & pl.col("date").is_between(start.date(), end.date(), "left")
        for turbine, start, end in spells
    )


def labels_against_the_truth(seeds):
    without_wear = [kind for kind in KINDS if kind != "bearing_wear"]
    for days in 120, 365, 730:
        farms = (simulate(1, days, seed, without_wear) for seed in range(seeds))
        scores = np.array([f1(label(daily), is_derated(truth)) for daily, truth in farms])
        print(
            f"Simulated derating, {days} days: F1 median {np.median(scores):.2f}, lowest "
            f"{scores.min():.2f}, 0.9 or more on {(scores >= 0.9).sum()} of {seeds} seeds"
        )
    healthy = (label(simulate(6, 730, seed, [])[0]) for seed in range(seeds))
    flagged = sum(labels.filter("is_abnormal")["turbine"].n_unique() for labels in healthy)
    print(f"Simulated healthy turbines with an abnormal day: {flagged} of {6 * seeds}")


def demo_farm():
    daily, truth = simulate(6, 730, 0)
    labels = label(daily)
    derated = labels.filter(turbine=truth.filter(kind="derating")["turbine"][0])
    print(f"Demo farm, derated turbine: F1 {f1(derated, is_derated(truth)):.2f}")
    print(abnormal_spells(labels))
    print(train_state_models(daily, labels, SETTINGS)[1].drop("task", "note"))


def cost(turbines, years):
    daily, _ = simulate(turbines, 365 * years, 0)
    started = time.process_time()
    for rows in daily.select("turbine", BEARING, "power_kw").drop_nulls().partition_by("turbine"):
        points = rows.drop("turbine").select((pl.all() - pl.all().mean()) / pl.all().std())
        for radius, min_points in SETTINGS.speed_stage, SETTINGS.power_stage:
            dbscan(points.to_numpy(), radius, min_samples=min_points)
    bare = time.process_time() - started
    labels = label(daily)
    labelling = time.process_time() - started - bare
    train_state_models(daily, labels, SETTINGS)
    training = time.process_time() - started - bare - labelling
    print(
        f"{turbines} turbines x {years} years, CPU: labelling {labelling:.1f} s "
        f"({labelling / bare:.1f} times two of scikit-learn's DBSCAN calls for each turbine), "
        f"training and scores {training:.1f} s"
    )


def edp(folder):
    log, logbook = EDP / "wind-farm-1-logs-testing.csv", EDP / "htw-failures-*.csv"
    configure(folder, scada=EDP / "scada", events=log, failures=logbook)
    lake, started = run(folder, "daily_aggregates,stoppages,failures"), time.process_time()
    daily = lake.read(DAILY_AGGREGATES)
    days, cleansing = cleanse(daily, SETTINGS)
    correlations, labels = power_correlations(days, SETTINGS), label_states(days, SETTINGS).labels
    causes = check_list(lake.read(STOPPAGE_CAUSES), lake.read(FAILURES), SETTINGS)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    print(f"EDP Open Data: {time.process_time() - started:.1f} s of CPU, {peak:.0f} MB at most")
    print(cleansing, correlations.filter("is_departing"), causes.head(5), sep="\n")
    print(f"{causes['cases'].sum()} fault stops; {labels['is_abnormal'].sum()} abnormal days")
    is_warmed = (pl.col("date").dt.year() == 2017) & pl.col("date").dt.month().is_in([7, 8])
    for degrees in 7, 10, 15:
        warmed = label(daily.with_columns(pl.col(BEARING) + degrees * is_warmed))
        scores = [round(f1(rows, is_warmed), 2) for rows in warmed.partition_by("turbine")]
        print(f"EDP with {degrees} °C added for two months: F1 by turbine {scores}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=20)
    parser.add_argument("--turbines", type=int, default=31)
    options = parser.parse_args()
    pl.Config(tbl_cols=-1, tbl_width_chars=200, tbl_formatting="NOTHING")
    if EDP.is_dir():
        with tempfile.TemporaryDirectory() as scratch:
            edp(Path(scratch))
    else:
        print(f"EDP is skipped: there is no {EDP}")
    demo_farm()
    labels_against_the_truth(options.seeds)
    cost(options.turbines, 3)
    cost(max(options.turbines // 10, 1), 30)
