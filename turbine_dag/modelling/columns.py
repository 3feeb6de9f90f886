"""Columns that the analyses' tables have in common."""

import polars as pl

from turbine_dag.schema import Column


def share(name: str, description: str, nullable: bool = False) -> Column:
    """A proportion or a probability."""
    return Column(name, pl.Float64, description, nullable, minimum=0, maximum=1)


LOSS_COLUMNS = (
    Column("epoch", pl.Int64, "Passes over the training rows so far.", minimum=1),
    Column("training_loss", pl.Float64, "Mean cross-entropy, with dropout.", nullable=True),
    Column("validation_loss", pl.Float64, "On the validation period.", nullable=True),
    Column("has_converged", pl.Boolean, "Whether training ended before its limit of epochs."),
)

STATIONARITY_COLUMNS = (
    Column("rows", pl.Int64, "Length of the tested run.", minimum=0),
    Column("adf_statistic", pl.Float64, "Augmented Dickey–Fuller statistic.", nullable=True),
    Column("adf_lag", pl.Int64, "Its number of lags, by AIC.", nullable=True, minimum=0),
    share("adf_p", "Its p-value. Under 0.05 speaks for stationarity.", nullable=True),
    share(
        "kpss_p",
        "KPSS p-value, cut to 0.01–0.1. Under 0.05 speaks against stationarity.",
        nullable=True,
    ),
    Column("is_differenced", pl.Boolean, "Whether it failed either test, so was differenced."),
    share("adf_p_after", "`adf_p` after differencing.", nullable=True),
    share("kpss_p_after", "`kpss_p` after differencing.", nullable=True),
    Column("differences", pl.Int64, "How often it was differenced, up to twice.", minimum=0),
    Column("adf_differences", pl.Int64, "How often ADF alone calls for that.", minimum=0),
    Column("is_stationary", pl.Boolean, "Whether it passed both in the end.", nullable=True),
)


def usual_differences(column: str) -> pl.Expr:
    """Among one signal's tests, the most differences that at least half the turbines need."""
    return pl.col(column).sort().get(pl.len() // 2)
