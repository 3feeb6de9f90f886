"""Dagster's partitions: turbine × month, both found in the data.

Months are dynamic too, not time windows: a window's start is fixed when the definitions load,
and an operator may add older history at any time.
"""

from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from functools import cache, partial
from itertools import groupby

import dagster as dg

from turbine_dag.lake.names import Partition, escape_name, unescape_name

from ..staleness.declaration import Grain
from .scope import Scope


@cache
def partitions_of(grain: Grain, scope: Scope) -> dg.PartitionsDefinition:
    turbines = dg.DynamicPartitionsDefinition(name=scope.name("turbine"))
    if grain == "turbine":
        return turbines
    months = dg.DynamicPartitionsDefinition(name=scope.name("month"))
    return dg.MultiPartitionsDefinition({"turbine": turbines, "month": months})


def to_key(partition: Partition) -> str:
    turbine = escape_name(partition.turbine)
    if not partition.month:
        return turbine
    return dg.MultiPartitionKey({"turbine": turbine, "month": partition.month})


def from_key(key: str) -> Partition:
    month, _, turbine = key.rpartition("|")
    return Partition(unescape_name(turbine), month)


def register(instance: dg.DagsterInstance, partitions: Collection[Partition], scope: Scope) -> None:
    """Add new turbines and months. A range follows the order of registration, so months are
    registered afresh when an earlier one turns up."""
    turbine_set, month_set = scope.name("turbine"), scope.name("month")
    instance.add_dynamic_partitions(
        turbine_set, sorted({escape_name(p.turbine) for p in partitions})
    )
    known = list(instance.get_dynamic_partitions(month_set))
    months = sorted({*known, *(p.month for p in partitions if p.month)})
    in_place = next(
        (i for i, (a, b) in enumerate(zip(known, months, strict=False)) if a != b), len(known)
    )
    for month in known[in_place:]:
        instance.delete_dynamic_partition(month_set, month)
    instance.add_dynamic_partitions(month_set, months[in_place:])


def rectangles(
    partitions: Collection[Partition], turbines: Sequence[str], months: Sequence[str], widest: int
) -> list[tuple[Partition, Partition]]:
    """Corners of the ranges that hold exactly `partitions`, none over `widest` turbines wide.

    Each is a Dagster run. Where a few turbines have a month more, taking the months that all
    share first makes fewer of them.
    """
    fleet, counts = {p.turbine for p in partitions}, Counter(p.month for p in partitions)
    shared = {p for p in partitions if counts[p.month] == len(fleet)}
    cut = partial(_by_span, turbines=turbines, months=months, widest=widest)
    return min(cut(partitions), cut(shared) + cut(set(partitions) - shared), key=len)


def _by_span(
    partitions: Iterable[Partition], turbines: Sequence[str], months: Sequence[str], widest: int
) -> list[tuple[Partition, Partition]]:
    month_number = {month: number for number, month in enumerate(["", *months])}
    turbine_number = {turbine: number for number, turbine in enumerate(turbines)}
    turbines_by_span: dict[tuple[str, str], list[str]] = {}
    in_order = sorted(partitions, key=lambda p: (turbine_number[p.turbine], month_number[p.month]))
    for turbine, own in groupby(in_order, key=lambda p: p.turbine):
        for span in _unbroken([p.month for p in own], month_number):
            turbines_by_span.setdefault((span[0], span[-1]), []).append(turbine)
    return [
        (Partition(part[0], first), Partition(part[-1], last))
        for (first, last), alike in turbines_by_span.items()
        for run in _unbroken(alike, turbine_number)
        for part in (run[i : i + widest] for i in range(0, len(run), widest))
    ]


def _unbroken(names: Sequence[str], number: dict[str, int]) -> list[list[str]]:
    runs = groupby(enumerate(names), key=lambda item: number[item[1]] - item[0])
    return [[name for _, name in run] for _, run in runs]
