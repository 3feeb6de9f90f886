"""The loss curves of a forecast's networks."""

import polars as pl

from turbine_dag.modelling.networks import NOT_CONVERGED
from turbine_dag.report import charts
from turbine_dag.report.blocks import Chart
from turbine_dag.wording import count


def loss_chart(title: str, epochs: pl.DataFrame) -> Chart:
    """From one network's `LOSS_COLUMNS`."""
    traces = [
        charts.line(epochs["epoch"], epochs[f"{name.lower()}_loss"], name, color=color)
        for name, color in (("Training", charts.BLUE), ("Validation", charts.AMBER))
        if epochs[f"{name.lower()}_loss"].count()
    ]
    level = f"Level after {count(epochs.height, 'epoch')}."
    return Chart(
        title, traces, "Epoch", "Loss", level if epochs["has_converged"][0] else NOT_CONVERGED
    )
