"""The paper's plain rule: a run of short stops comes before a long one (its Table 3)."""

import polars as pl

from turbine_dag.long_stop.record import Record, nearest
from turbine_dag.long_stop.tables import SHORT_STOP_RULE
from turbine_dag.modelling.incidents import count_incidents

_LIMIT_DAYS = (14, 30, 45)


def short_stop_rule(record: Record) -> pl.DataFrame:
    """`short_stop_rule`.

    The paper's accuracy looks back from long stops, so a rule that always fires would score
    100 %. Precision looks forward from the short stops, where the record goes on long enough.
    """
    is_long = pl.col("is_long")
    periods = (
        nearest(
            record.periods.with_columns(time="start_time"),
            record.settled_spans().select("turbine", "settled", watched_from="start_time"),
            "watched_from",
        )
        .with_columns(spell=is_long.shift(fill_value=False).cum_sum().over("turbine"))
        .with_columns(
            is_run=(~is_long).cum_sum().over("turbine", "watched_from", "spell")
            > record.settings.short_stop_run,
            next_stop=pl.when(is_long).then("start_time").backward_fill().over("turbine"),
        )
    )

    def row(days: int) -> pl.DataFrame:
        limit = pl.col("end_time") + pl.duration(days=days)
        is_checkable = ~is_long & (limit <= pl.col("settled"))
        is_followed, fires = (pl.col("next_stop") < limit).fill_null(False), pl.col("is_run")
        is_soon = (pl.col("hours_since_previous") < 24 * days).fill_null(False)
        return periods.select(
            days=days,
            long_stops=is_long.sum(),
            incidents=count_incidents(record.long_stops["start_time"]),
            accuracy=(fires & is_soon).filter(is_long).mean(),
            firings=(is_checkable & fires).sum(),
            precision=is_followed.filter(is_checkable & fires).mean(),
            base_rate=is_followed.filter(is_checkable).mean(),
        )

    return SHORT_STOP_RULE.conform(pl.concat(map(row, _LIMIT_DAYS)))
