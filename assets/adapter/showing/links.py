"""Where an asset leads: its page of the report, its page of the manual, and its source."""

import os
import warnings
from pathlib import Path
from typing import Any

import dagster as dg

from turbine_dag.farm.folder import SERVED_VARIABLE
from turbine_dag.farm.versions import manual_folder

from ...step import Step
from ..scope import Scope

_PAGES = {
    "sources": ("data-quality", "loading"),
    "raw_scada": ("data-quality", "data-quality"),
    "daily_aggregates": ("data-quality", "data-quality"),
    "operating_states": ("downtime", "downtime"),
    "events": ("data-quality", "events"),
    "stoppages": ("downtime", "downtime"),
    "fault_labels": ("downtime", "downtime"),
    "marts": ("downtime", "marts"),
    "control_charts": ("index", "control-charts"),
    "normal_behaviour": ("early-warning", "early-warning"),
    "early_warning": ("early-warning", "early-warning"),
    "diagnosis": ("diagnosis", "diagnosis"),
    "fault_forecast": ("fault-forecast", "fault-forecast"),
    "stationary_features": ("fault-forecast", "stationarity"),
    "long_stop": ("long-stops", "long-stops"),
    "weather_rules": ("weather", "weather-rules"),
    "results": ("index", "tables"),
}
"""By the module of `lineage` that has the step."""
_OF_ADDITIONS = ("index", "extending")


def links(scope: Scope, step: Step, source: Path | str, line: int = 1) -> dict[str, Any]:
    module = step.compute.__module__.partition(".assets.lineage.")[2]
    report, manual = _PAGES.get(module, _OF_ADDITIONS)
    with warnings.catch_warnings(action="ignore", category=dg.BetaWarning):
        place = dg.LocalFileCodeReference(file_path=str(source), line_number=line)
        found: dict[str, Any] = {
            "dagster/code_references": dg.CodeReferencesMetadataValue(code_references=[place])
        }
    if os.environ.get(SERVED_VARIABLE):
        return found | {
            "report": dg.MetadataValue.url(f"/report/{report}.html"),
            "manual": dg.MetadataValue.url(f"/manual/{manual}.md"),
        }
    # A browser does not follow a link from a web page to a file, so these are paths to copy.
    return found | {
        "report": dg.MetadataValue.path(scope.folder / "report" / f"{report}.html"),
        "manual": dg.MetadataValue.path(manual_folder() / f"{manual}.md"),
    }
