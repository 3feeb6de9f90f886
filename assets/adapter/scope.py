"""Which farm a set of definitions serves, and the names that it takes in Dagster."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import dagster as dg

from turbine_dag.farm.folder import FARM_VARIABLE

from .resources import FarmResource

FARM_TAG = "turbine_dag/farm"


@dataclass(frozen=True)
class Scope:
    folder: Path
    prefix: str = ""
    """Set where the deployment is not ours alone. It then starts every name and key."""

    @classmethod
    def from_environment(cls) -> "Scope":
        return cls(Path(os.environ.get(FARM_VARIABLE, "demo-farm")).resolve())

    def key(self, asset: str) -> dg.AssetKey:
        return dg.AssetKey([self.prefix, asset] if self.prefix else asset)

    def name(self, name: str) -> str:
        """Of an op, job, sensor, schedule, resource or set of partitions."""
        return f"{self.prefix}_{name}" if self.prefix else name

    def bare(self, name: str) -> str:
        return name.removeprefix(self.name(""))

    @property
    def run_tags(self) -> dict[str, str]:
        """What tells the runs of our jobs from the deployment's others, which are left alone."""
        return {FARM_TAG: self.prefix} if self.prefix else {}

    @property
    def resource_key(self) -> str:
        return self.name("farm")

    def farm(self, context: Any) -> FarmResource:
        return getattr(context.resources, self.resource_key)
