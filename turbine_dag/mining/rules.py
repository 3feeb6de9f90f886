"""Association rules with a given consequent, tested against controls.

Importing this loads mlxtend and SciPy; `turbine_dag.mining.columns` is the light part.
"""

from collections.abc import Collection
from dataclasses import dataclass
from itertools import combinations
from math import ceil, comb

import numpy as np
import polars as pl
from numpy.typing import NDArray

from turbine_dag.mining.columns import AND, MINED_RULE_COLUMNS
from turbine_dag.mining.itemsets import MAX_CANDIDATES, Itemset, covers, frequent_itemsets
from turbine_dag.mining.significance import compare, q_values

_SCHEMA = pl.Schema(
    {column.name: column.dtype for column in MINED_RULE_COLUMNS}
    | {"share": pl.Float64, "is_redundant": pl.Boolean}
)
_CELLS_AT_ONCE = 4_000_000
_MOST_TRIED_AS_FINDINGS = 500


@dataclass(frozen=True)
class Search:
    """How widely to look for rules."""

    min_support: float
    """Least share of all transactions that hold both antecedent and consequent."""
    max_items: int
    """Most conditions in an antecedent."""
    remedy: str
    """Ends the refusal of too wide a search, naming the user's settings:
    "Raise [x] min_support or lower [x] max_items in farm.toml."."""
    false_discovery_rate: float = 0.05
    min_cases: int = 3
    """Least number of transactions behind a rule, however few there are in all."""
    min_share: float | None = None
    """Also admits a rule that covers this share of its consequent's transactions."""


@dataclass(frozen=True)
class _Sample:
    """One consequent's cases and the rows that they are compared with."""

    held: NDArray[np.bool_]
    is_case: NDArray[np.bool_]
    strata: NDArray[np.integer]


def mine_rules(
    transactions: pl.DataFrame,
    search: Search,
    controls: pl.DataFrame | None = None,
    untestable: Collection[str] = (),
) -> pl.DataFrame:
    """Every frequent rule "these items → that consequent", the best supported first.

    `transactions` has one row for each independent observation, with `items` (a list of
    strings, perhaps empty), `consequent` (a string, or null where nothing of interest followed)
    and optionally `stratum` (any type, such as the turbine). Support, confidence and lift are
    counted over all of its rows.

    A consequent's rows are tested against all the other transactions of their stratum or, if
    given, against `controls` (`items` and `stratum`), which stay out of the three measures.
    Rules with an `untestable` item, one that no control could have, get no p-value.

    The result has the `MINED_RULE_COLUMNS` (`Table.conform` picks them out), and also `share`,
    the support among the consequent's own rows, and `is_redundant`, true where some of the
    rule's items alone do as well. Nothing is filtered by confidence, and
    filtering afterwards leaves the q-values valid. Show users the rows with `is_finding`.

    The q-values answer for every rule that could have been found, not only the frequent ones,
    since being frequent among the cases is already luck. Each length of rule gets an equal part
    of the error rate (Webb 2008), so that the many long rules do not drown the short ones.

    Raises InputError, ending in `search.remedy`, before counting too many candidates.

    >>> stops = pl.DataFrame({
    ...     "items": [["154", "309"]] * 8 + [["309"]] * 30,
    ...     "consequent": ["long stop"] * 8 + [None] * 30,
    ... })
    >>> rules = mine_rules(stops, Search(0.05, 2, "Raise min_support."))
    >>> rules.filter("is_finding").select("antecedent", "confidence", "cases").rows()
    [('154', 1.0, 8)]
    """
    names, held, strata = _encode([transactions] if controls is None else [transactions, controls])
    counted = len(transactions)
    labels = np.full(len(held), None, dtype=object)
    labels[:counted] = transactions["consequent"].to_list()
    consequents = transactions["consequent"].drop_nulls().unique().sort().to_list()
    is_testable = np.array([name not in untestable for name in names], dtype=bool)
    is_control = np.arange(len(held)) >= (0 if controls is None else counted)

    samples, parts, possible = {}, [], np.zeros(search.max_items + 1)
    for consequent in consequents:
        is_case = labels == consequent
        min_rows = _min_rows(search, counted, int(is_case.sum()))
        if is_case.sum() < min_rows:
            continue
        rows = is_case | (is_control & np.isin(strata, strata[is_case]))
        samples[consequent] = sample = _Sample(held[rows], is_case[rows], strata[rows])
        eligible = int(((sample.held.sum(axis=0) >= min_rows) & is_testable).sum())
        possible += [float(comb(eligible, size)) for size in range(len(possible))]
        budget = MAX_CANDIDATES // len(consequents)
        found = frequent_itemsets(held[is_case], min_rows, search.max_items, budget, search.remedy)
        if found:
            parts.append((consequent, found))
    if not parts:
        return pl.DataFrame(schema=_SCHEMA)

    rules = pl.concat(
        _measure(found, samples[consequent], held[:counted], is_testable).with_columns(
            consequent=pl.lit(consequent)
        )
        for consequent, found in parts
    )
    searched = possible[rules["itemset"].list.len().to_numpy()] * np.count_nonzero(possible[1:])
    q = q_values(rules["p_value"].fill_null(1).to_numpy(), np.maximum(searched, 1))
    rules = rules.with_row_index().with_columns(
        searched=searched, q_value=pl.when(pl.col("p_value").is_not_null()).then(pl.Series(q))
    )
    name = pl.element().replace_strict(dict(enumerate(names)), return_dtype=pl.String)
    return (
        rules.with_columns(items=pl.col("itemset").list.eval(name))
        .with_columns(
            antecedent=pl.col("items").list.join(AND),
            is_finding=pl.col("index").is_in(_findings(rules, samples, search)),
        )
        .sort(
            ["support", "confidence", "lift", "consequent", "antecedent"],
            descending=[True, True, True, False, False],
        )
        .select(list(_SCHEMA))
        .cast(_SCHEMA)
    )


def _min_rows(search: Search, transactions: int, cases: int) -> int:
    rows = search.min_support * transactions
    if search.min_share is not None:
        rows = min(rows, search.min_share * cases)
    return max(ceil(rows - 1e-9), search.min_cases, 1)


def _encode(frames: list[pl.DataFrame]) -> tuple[list[str], NDArray[np.bool_], NDArray[np.integer]]:
    """The sorted item names, which rows hold which, and each row's stratum as a number."""
    stratum = pl.col("stratum") if "stratum" in frames[0].columns else pl.lit(0)
    rows = pl.concat(
        frame.select(pl.col("items").cast(pl.List(pl.String)), stratum=stratum) for frame in frames
    )
    pairs = rows.select("items").with_row_index().explode("items").drop_nulls()
    names = pairs["items"].unique().sort().to_list()
    held = np.zeros((len(rows), len(names)), dtype=bool)
    held[pairs["index"].to_numpy(), pairs["items"].rank("dense").to_numpy() - 1] = True
    return names, held, rows["stratum"].rank("dense").fill_null(0).to_numpy()


def _measure(
    itemsets: list[Itemset],
    sample: _Sample,
    transactions: NDArray[np.bool_],
    is_testable: NDArray[np.bool_],
) -> pl.DataFrame:
    """The measures and test of each antecedent for one consequent."""
    at_once = max(1, _CELLS_AT_ONCE // max(len(sample.held), len(transactions)))
    chunks = []
    for start in range(0, len(itemsets), at_once):
        chunk = itemsets[start : start + at_once]
        met = covers(sample.held, chunk)
        counts = {
            "cases": met[sample.is_case].sum(axis=0),
            "compared": met.sum(axis=0),
            "holders": covers(transactions, chunk).sum(axis=0),
            "is_tested": covers(is_testable[None, :], chunk)[0],
        }
        chunks.append(pl.DataFrame(counts | compare(met, sample.is_case, sample.strata)._asdict()))
    measured = pl.concat(chunks)

    # Fewer items do as well if they are as sure of the consequent, and admit as few controls.
    confidence, precision = (
        dict(zip(itemsets, measured["cases"] / measured[rows], strict=True))
        for rows in ("holders", "compared")
    )
    is_redundant = [
        any(
            confidence[part] >= confidence[itemset] and precision[part] >= precision[itemset]
            for part in _parts(itemset)
        )
        for itemset in itemsets
    ]
    cases, all_cases = pl.col("cases"), int(sample.is_case.sum())
    return measured.with_columns(
        pl.when("is_tested").then(pl.col("expected_cases", "odds_ratio", "p_value").fill_nan(None)),
        itemset=pl.Series(map(list, itemsets), dtype=pl.List(pl.Int64)),
        support=cases / len(transactions),
        confidence=cases / pl.col("holders"),
        lift=cases * len(transactions) / (pl.col("holders") * all_cases),
        share=cases / all_cases,
        is_redundant=pl.Series(is_redundant),
    )


def _findings(rules: pl.DataFrame, samples: dict[str, _Sample], search: Search) -> list[int]:
    """The rules that still hold among rows that agree on every stronger finding,
    and that improve on any part of theirs that holds alone.

    One real effect makes hundreds of rules significant, and their number would loosen the
    Benjamini–Hochberg limit for all the rest. So here a rule's rank counts findings only.
    """
    rate = search.false_discovery_rate
    candidates = (
        rules.filter(pl.col("q_value") <= rate, ~pl.col("is_redundant"))
        .sort(pl.col("p_value") * pl.col("searched"), "index")
        .filter(pl.int_range(pl.len()).over("consequent") < _MOST_TRIED_AS_FINDINGS)
    )
    strata = {consequent: sample.strata.astype(np.int64) for consequent, sample in samples.items()}
    certain = rules.filter(pl.col("p_value") * pl.col("searched") <= rate)
    holds_alone = {(name, tuple(items)) for name, items in certain["consequent", "itemset"].rows()}
    kept: list[int] = []
    for rule in candidates.iter_rows(named=True):
        sample, groups = samples[rule["consequent"]], strata[rule["consequent"]]
        itemset = tuple(rule["itemset"])
        parts = [p for p in _parts(itemset) if (rule["consequent"], p) in holds_alone]
        if not all(_improves_on(part, itemset, sample, rate) for part in parts):
            continue
        met = covers(sample.held, [itemset])
        p_value = compare(met, sample.is_case, groups).p_value[0]
        if p_value * rule["searched"] <= rate * (len(kept) + 1):
            kept.append(rule["index"])
            strata[rule["consequent"]] = np.unique(2 * groups + met[:, 0], return_inverse=True)[1]
    return kept


def _parts(itemset: Itemset) -> list[Itemset]:
    return [part for size in range(1, len(itemset)) for part in combinations(itemset, size)]


def _improves_on(part: Itemset, itemset: Itemset, sample: _Sample, rate: float) -> bool:
    """Whether the added items matter where `part` holds, allowing for their choice among all."""
    has_part, has_all = covers(sample.held, [part, itemset]).T
    rows = has_all[has_part, None], sample.is_case[has_part], sample.strata[has_part]
    return bool(compare(*rows).p_value[0] * sample.held.shape[1] <= rate)
