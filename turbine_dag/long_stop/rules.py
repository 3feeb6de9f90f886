"""The event codes that precede long stops, by Apriori: section 3.1.1 of the paper."""

from datetime import timedelta

import polars as pl

from turbine_dag.errors import MissingDataError
from turbine_dag.long_stop.record import Record, nearest
from turbine_dag.long_stop.tables import EVENT_RULES, KEY_CODES
from turbine_dag.mining.rules import Search, mine_rules
from turbine_dag.modelling.incidents import incident_starts
from turbine_dag.wording import count

LONG_STOP = "long stop"
_FEWEST_STOPS = 3
_FALSE_DISCOVERY_RATE = 0.05
_HOLDS = pl.col("q_value") <= _FALSE_DISCOVERY_RATE
_HOLDS_ALONE = _HOLDS & (pl.col("items").list.len() == 1)
_CLEAR_LIFT = 2
_PART_OF_THE_STOP = timedelta(hours=1)
"""What is logged this shortly before a stop is no warning of it."""


def transactions(record: Record) -> pl.DataFrame:
    """The codes of each window, laid end to end backwards from each long stop.

    The paper mines only what comes before long stops, where any common code looks like a
    precursor. The comparison is the turbine's windows of the same season that no long stop ends.
    Of an incident only the first stop is a case, since the others' logs would repeat its own.
    """
    window, spans = record.settings.precursor_window, record.settled_spans()
    starts = pl.concat(
        [
            spans.select("turbine", time="start_time"),
            record.long_stops.select("turbine", time="end_time"),
        ]
    )
    spells = nearest(
        nearest(starts, spans.select("turbine", "start_time", "settled"), "start_time"),
        record.long_stops.select("turbine", next_stop="start_time"),
        "next_stop",
        ahead=True,
    ).with_columns(end=pl.min_horizontal("next_stop", "settled"))
    fitting = ((pl.col("end") - pl.col("time")) / window).floor().cast(pl.Int64)
    windows = (
        spells.filter(fitting > 0)
        .with_columns(back=pl.int_ranges(fitting))
        .explode("back")
        .with_columns(end=pl.col("end") - pl.col("back") * pl.lit(window))
        .select(
            "turbine",
            "end",
            start=pl.col("end") - window,
            consequent=pl.when(pl.col("end") == pl.col("next_stop")).then(pl.lit(LONG_STOP)),
        )
    )
    stop = pl.when(pl.col("consequent").is_not_null()).then("end").alias("incident")
    windows = windows.sort("end", "turbine")
    incident = incident_starts(windows.select(stop).to_series())
    windows = windows.filter(incident.is_null() | incident.is_first_distinct())
    season = pl.col("end").dt.month() % 12 // 3
    is_telling = (pl.col("category") != "information") | pl.col("is_warning")
    events = record.events.filter(is_telling).select("turbine", "code", time="start_time")
    items = (
        nearest(events, windows, "start")
        .filter(pl.col("time") < pl.col("end") - _PART_OF_THE_STOP)
        .group_by("turbine", "start")
        .agg(items=pl.col("code").unique().sort())
    )
    return (
        windows.join(items, on=["turbine", "start"], how="left")
        .sort("turbine", "start")
        .select(
            pl.col("items").fill_null([]),
            "consequent",
            stratum=pl.format("{} {}", season, "turbine"),
        )
    )


def mine_event_rules(record: Record) -> pl.DataFrame:
    """`event_rules`. A pair of codes is listed only if it says more than each of them."""
    if record.events.is_empty():
        raise MissingDataError("Event rules need an alarm log, from before any train_until.")
    windows, settings = transactions(record), record.settings
    if (stops := windows["consequent"].count()) < _FEWEST_STOPS:
        raise MissingDataError(
            f"Too few long stops for event rules: {count(stops, 'separate stop')} of over "
            f"{settings.long_hours:g} hours came after {settings.precursor_days} logged days "
            f"without one, and {_FEWEST_STOPS} are needed."
        )
    search = Search(
        min_support=1,
        max_items=2,
        remedy="Raise [long_stop] min_rule_share in farm.toml.",
        false_discovery_rate=_FALSE_DISCOVERY_RATE,
        min_cases=_FEWEST_STOPS,
        min_share=settings.min_rule_share,
    )
    rules = mine_rules(windows, search).filter(pl.col("lift") > 1, ~pl.col("is_redundant"))
    telling = rules.filter(_HOLDS_ALONE)["antecedent"].implode()
    has_passenger = (pl.col("items").list.len() > 1) & pl.col("items").list.eval(
        pl.element().is_in(telling)
    ).list.any()
    return EVENT_RULES.conform(
        rules.filter(pl.col("is_finding") | ~has_passenger)
        .sort(pl.when(_HOLDS).then(-pl.col("lift")), "q_value", "antecedent", nulls_last=True)
        .with_row_index("rank", 1)
    )


def key_codes(record: Record, rules: pl.DataFrame) -> pl.DataFrame:
    """`key_codes`: those of the findings, those that hold alone with a clear lift, and the user's.

    Alarms that follow any trip hold too, but with little lift, and would blur the count.
    """
    kept = rules.filter(pl.col("is_finding") | (_HOLDS_ALONE & (pl.col("lift") >= _CLEAR_LIFT)))
    mined = {code for items in kept["items"] for code in items}
    named, code = set(record.settings.key_codes), pl.col("code")
    logged = record.events.group_by("code").agg(pl.col("message").min(), events=pl.len())
    return KEY_CODES.conform(
        pl.DataFrame({"code": sorted(mined | named)}, schema={"code": pl.String})
        .join(logged, on="code", how="left")
        .with_columns(
            pl.col("events").fill_null(0),
            is_mined=code.is_in(list(mined)),
            is_named=code.is_in(list(named)),
        )
    )


def learn_key_codes(record: Record) -> list[str]:
    """The key codes of a record, which may be too short to add any to the user's."""
    try:
        rules = mine_event_rules(record)
    except MissingDataError:
        rules = EVENT_RULES.empty()
    return key_codes(record, rules)["code"].to_list()
