"""What a step is given: the inputs that it declared, and no others."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import Any, TypeVar

import polars as pl

from turbine_dag.errors import InputError, MissingDataError
from turbine_dag.lake.names import Partition
from turbine_dag.lake.store import WHOLE_FARM, naming_damage
from turbine_dag.modelling.store import StoredModel
from turbine_dag.schema import Table
from turbine_dag.section import Section

from .staleness.declaration import Asset, Files, Step
from .staleness.state import FarmState, has_same_recipe

SomeSection = TypeVar("SomeSection", bound=Section)


@dataclass(frozen=True)
class Given:
    """Reading anything undeclared is refused: a change to it would leave the step out of date."""

    state: FarmState
    step: Step
    turbine: str = ""
    """The turbine being built, at the turbine and month grains."""
    months: Sequence[str] = ()

    def settings(self, section: type[SomeSection]) -> SomeSection:
        assert section in self.step.settings, f"{self.step.name} does not declare {section}"
        return self.state.farm.settings(section)

    def scan(
        self, table: Table, turbine: str | None = None, months: Collection[str] | None = None
    ) -> pl.LazyFrame:
        """A table, or only one turbine's rows, or only some months of a partitioned one."""
        self._check_declared(table)
        if table.is_summary and turbine is None and months is None:
            return self.state.farm.bundles.read(table).lazy()
        return self.state.farm.lake.scan(table, turbine, months)

    def read(
        self, table: Table, turbine: str | None = None, months: Collection[str] | None = None
    ) -> pl.DataFrame:
        with naming_damage(table, self.state.farm.lake.folder):
            return self.scan(table, turbine, months).collect()

    def require(self, table: Table) -> pl.DataFrame:
        """Like `read`, but if the step that makes the table was skipped, so is this one."""
        self.scan_required(table)
        return self.read(table)

    def scan_required(self, table: Table) -> pl.LazyFrame:
        """Like `require`, for a table too large to read whole."""
        reason = self._why_missing(table, WHOLE_FARM)
        with naming_damage(table, self.state.farm.lake.folder):
            if reason and self.scan(table).head(1).collect().is_empty():
                raise MissingDataError(reason)
        return self.scan(table)

    def partitions(self, asset: Asset) -> list[Partition]:
        """The turbines and months that an asset holds."""
        self._check_declared(asset)
        receipts = self.state.receipts_of(asset)
        return sorted(p for p, receipt in receipts.items() if receipt.outputs.get(asset.name))

    def model(self, stored: StoredModel, turbine: str = "") -> Any:
        """A trained model. If there is none, this step is skipped for the same reason."""
        self._check_declared(stored)
        model = stored.load(self.state.farm.models, turbine)
        if model is None:
            reason = self._why_missing(stored, Partition(turbine))
            raise MissingDataError(reason or "No model is trained yet. Use `turbine-dag run`.")
        return model

    def year_marks(self, table: Table) -> pl.DataFrame:
        """Stands in for a yearly table's rows in `year_versions`, which then need not read them."""
        self._check_declared(table)
        farm, receipt = self.state.farm, self.state.receipts_of(table).get(WHOLE_FARM)
        marks = receipt.outputs.get(table.name, {}) if receipt else {}
        rows = [
            (date(year, 1, 1), mark.digest)
            for year, path in farm.lake.years(table).items()
            if (mark := marks.get(path.relative_to(farm.folder).as_posix()))
        ]
        return pl.DataFrame(rows, {"date": pl.Date, "digest": pl.String}, orient="row")

    def previous(self, table: Table, where: pl.Expr | bool = True) -> pl.DataFrame:
        """What this step wrote last time, to add to; empty if its recipe or models changed."""
        if not self._last_outputs:
            return table.empty()
        with naming_damage(table, self.state.farm.lake.folder):
            return self.state.farm.lake.scan(table).filter(where).collect()

    def previous_files(self, asset: Files) -> dict[str, bytes]:
        """Like `previous`, by their paths within the farm."""
        paths = self._last_outputs.get(asset.name, ())
        return {path: (self.state.farm.folder / path).read_bytes() for path in paths}

    def replaced(self, asset: Table | StoredModel) -> Any:
        """What a step that trains is about to replace, whatever made it; None if unreadable."""
        assert asset in self.step.writes, f"{self.step.name} does not write {asset.name}"
        try:
            if isinstance(asset, Table):
                return self.state.farm.lake.read(asset)
            return asset.load(self.state.farm.models, self.turbine)
        except InputError:
            return None

    @cached_property
    def _last_outputs(self) -> Mapping[str, Collection[str]]:
        """Each asset's files, if they can be built on."""
        receipt = self.state.receipts(self.step).get(WHOLE_FARM)
        if (
            receipt
            and receipt.state != "failed"  # Its files are then older than its fingerprint.
            and has_same_recipe(receipt, self.state.fingerprints(self.step)[WHOLE_FARM])
            and receipt.is_intact(self.state.farm.folder)
        ):
            return receipt.outputs
        return {}

    def _check_declared(self, asset: Asset) -> None:
        assert asset in self.step.reads, f"{self.step.name} does not declare {asset.name}"

    def _why_missing(self, asset: Asset, partition: Partition) -> str | None:
        receipt = self.state.receipts_of(asset).get(partition)
        return receipt.reason if receipt and receipt.state in ("skipped", "failed") else None
