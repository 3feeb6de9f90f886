"""The watchlist: every analysis's findings, one line for each turbine and component."""

import polars as pl

from turbine_dag.tables import EVIDENCE, WATCHLIST
from turbine_dag.wording import sentence_case


def rank_findings(findings: pl.DataFrame) -> pl.DataFrame:
    """Order by kind of evidence, then by its own score. What was acknowledged goes last."""
    kind = pl.col("evidence").cast(pl.Enum(EVIDENCE))
    source = pl.col("evidence").replace_strict(
        {e: sentence_case(e.replace("_", " ")) for e in EVIDENCE}
    )
    # Another kind of evidence measures in its own way, so its figure must not pass for the first's.
    others = (
        pl.when(kind != kind.first())
        .then(pl.format("{}: {}", source, "reason"))
        .otherwise("reason")
        .slice(1)
    )
    return WATCHLIST.conform(
        findings.sort(kind, -pl.col("score"), "turbine", "component", "reason")
        .group_by("turbine", "component", maintain_order=True)
        .agg(pl.all().first(), also=pl.when(others.len() > 0).then(others.str.join(" ")))
        .sort(pl.col("acknowledgement").is_not_null(), maintain_order=True)
        .with_row_index("rank", offset=1)
    )
