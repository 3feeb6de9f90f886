"""Runs energy-fault-detector with its quick-start settings, inside its own environment.

early_warning.py starts it with a SCADA CSV, the first test day, and the file for the results.
"""

import json
import sys
import time
from pathlib import Path

import pandas as pd
from energy_fault_detector import FaultDetector
from energy_fault_detector.config import generate_quickstart_config
from energy_fault_detector.utils.analysis import calculate_criticality

ALARM_COUNT = 72

scada_path, train_until, result_path = sys.argv[1:]
scada = pd.read_csv(scada_path, parse_dates=["time"], index_col="time")
wall, cpu, alarms = time.perf_counter(), time.process_time(), []
for turbine, rows in scada.groupby("turbine"):
    signals = rows.drop(columns="turbine").tz_localize(None)
    past, later = signals[signals.index < train_until], signals[signals.index >= train_until]
    detector = FaultDetector(config=generate_quickstart_config())
    detector.fit(sensor_data=past, normal_index=past["power_kw"] > 0, save_models=False)
    anomalies = detector.predict(sensor_data=later).predicted_anomalies
    is_alarm = calculate_criticality(anomalies, later["power_kw"] > 0) >= ALARM_COUNT
    begins = is_alarm & ~is_alarm.shift(fill_value=False)
    alarms += [(turbine, f"{when.isoformat()}Z") for when in begins.index[begins]]
timing = {"seconds": time.perf_counter() - wall, "cpu_seconds": time.process_time() - cpu}
Path(result_path).write_text(json.dumps({"alarms": alarms} | timing))
