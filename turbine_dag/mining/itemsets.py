"""Frequent sets of items by Apriori (Agrawal and Srikant 1994), within a fixed budget."""

import warnings
from collections import Counter
from math import comb

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from turbine_dag.errors import InputError

with warnings.catch_warnings():  # Its import switches on every library's deprecation warnings.
    from mlxtend.frequent_patterns import apriori

Itemset = tuple[int, ...]

MAX_CANDIDATES = 200_000
"""Sets of items that one search may count: a few seconds' work."""


def frequent_itemsets(
    held: NDArray[np.bool_], min_rows: int, max_items: int, budget: int, remedy: str
) -> list[Itemset]:
    """Column numbers of the sets of items that `min_rows` or more rows of `held` contain.

    The search deepens one item at a time, so that a level with more than `budget` candidates
    is refused before any of them is counted.
    """
    common = np.flatnonzero(held.sum(axis=0) >= min_rows)
    found: list[Itemset] = [(int(item),) for item in common]
    frame = pd.DataFrame(held[:, common])
    for size in range(2, max_items + 1):
        prefixes = Counter(itemset[:-1] for itemset in found if len(itemset) == size - 1)
        candidates = sum(comb(siblings, 2) for siblings in prefixes.values())
        if not candidates:
            break
        if len(found) + candidates > budget:
            raise InputError(
                f"Rules of {size} conditions would be too many to search "
                f"({len(found) + candidates:,} candidates, with room for {budget:,}). {remedy}"
            )
        # Half a row of slack keeps rounding from losing a set that sits on the limit.
        level = apriori(frame, (min_rows - 0.5) / len(held), max_len=size, low_memory=True)
        found = [tuple(sorted(common[list(s)].tolist())) for s in level["itemsets"]]
    return sorted(found, key=lambda itemset: (len(itemset), itemset))


def covers(held: NDArray[np.bool_], itemsets: list[Itemset]) -> NDArray[np.bool_]:
    """For each row of `held` and each set, whether the row contains the whole set."""
    width = max(map(len, itemsets))
    padded = np.array([itemset + itemset[:1] * (width - len(itemset)) for itemset in itemsets])
    covered = held[:, padded[:, 0]]
    for position in range(1, width):
        covered &= held[:, padded[:, position]]
    return covered
