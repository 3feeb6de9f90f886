"""The steps in order, and how they depend on each other."""

from collections.abc import Iterable
from functools import cached_property
from graphlib import TopologicalSorter

from turbine_dag.errors import InputError

from .declaration import Asset, Step


class Graph:
    def __init__(self, steps: Iterable[Step]) -> None:
        steps = sorted(set(steps), key=lambda step: step.name)
        self._producers = {asset.name: step for step in steps for asset in step.writes}
        self.steps = list(TopologicalSorter({s: self.parents(s) for s in steps}).static_order())

    def producer(self, asset: Asset | str) -> Step:
        return self._producers[asset if isinstance(asset, str) else asset.name]

    def step(self, name: str) -> Step:
        for step in self.steps:
            if step.name == name:
                return step
        raise InputError(f"The farm no longer has the step {name}. Restart Dagster.")

    @property
    def asset_names(self) -> list[str]:
        return list(self._producers)

    def parents(self, step: Step) -> list[Step]:
        return list(dict.fromkeys(self.producer(asset) for asset in step.reads))

    def last_inputs(self, step: Step) -> list[Asset]:
        """What a step reads, without what went into making any of the rest.

        Training is left out of most runs, so an order that goes through it would not hold.
        """
        earlier = self.with_ancestors(self.parents(step))
        used = {asset for other in earlier if not other.trains for asset in other.reads}
        for other in earlier:
            main, *by_products = other.writes
            if not other.dbt_nodes and any(asset in step.reads for asset in by_products):
                used.add(main)
        return [asset for asset in step.reads if asset not in used]

    def with_ancestors(self, steps: Iterable[Step]) -> set[Step]:
        found = set(steps)
        for step in reversed(self.steps):
            if step in found:
                found.update(self.parents(step))
        return found

    @cached_property
    def phases(self) -> list[list[Step]]:
        """Steps that can be planned together. Partitions are known only once their inputs exist."""
        numbers: dict[Step, int] = {}
        for step in self.steps:
            numbers[step] = max(
                (
                    numbers[p] + (p.grain != "farm" or step.grain != "farm")
                    for p in self.parents(step)
                ),
                default=0,
            )
        return [
            [s for s in self.steps if numbers[s] == n] for n in range(max(numbers.values()) + 1)
        ]
