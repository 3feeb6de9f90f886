"""The watchlist: every analysis's findings, one line for each turbine and component."""

import polars as pl

from turbine_dag.tables import EVIDENCE, WATCHLIST


def rank_findings(findings: pl.DataFrame) -> pl.DataFrame:
    """Order by kind of evidence, then by its own score. What was acknowledged goes last."""
    kind = pl.col("evidence").cast(pl.Enum(EVIDENCE))
    others = pl.col("reason").slice(1)
    return WATCHLIST.conform(
        findings.sort(kind, -pl.col("score"), "turbine", "component", "reason")
        .group_by("turbine", "component", maintain_order=True)
        .agg(pl.all().first(), also=pl.when(others.len() > 0).then(others.str.join(" ")))
        .sort(pl.col("acknowledgement").is_not_null(), maintain_order=True)
        .with_row_index("rank", offset=1)
    )
