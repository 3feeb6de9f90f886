"""Sets up and runs a farm through the command line, for the analyses' benchmarks."""

import os
import subprocess
import sys
import time
from pathlib import Path

from turbine_dag.lake.store import Lake

DATA = Path(__file__).resolve().parents[2] / "shared" / "data"


def configure(farm: Path, settings: str = "", **sources: Path) -> None:
    listed = (f"[[source]]\nkind = '{kind}'\npath = '{path}'\n" for kind, path in sources.items())
    (farm / "farm.toml").write_text(settings + "".join(listed))


def run(farm: Path, assets: str) -> Lake:
    """Builds some assets, and prints what that cost."""
    command = [sys.executable, "-m", "turbine_dag", "run", str(farm), "--select", assets]
    start = time.perf_counter()
    _, status, usage = os.wait4(subprocess.Popen(command, stdout=subprocess.DEVNULL).pid, 0)
    if status:
        sys.exit(f"turbine-dag run --select {assets} failed.")
    print(
        f"{assets}: {time.perf_counter() - start:.0f} s, "
        f"{usage.ru_utime + usage.ru_stime:.0f} s of CPU, {usage.ru_maxrss / 1e6:.1f} GB"
    )
    return Lake(farm / "lake")
