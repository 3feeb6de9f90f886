"""Stops a run rather than rebuild the lake without history that exists nowhere else."""

from collections.abc import Sequence

from turbine_dag.errors import InputError
from turbine_dag.farm.folder import Farm
from turbine_dag.ingest.notices import forget_command
from turbine_dag.ingest.parsed import Chunk, ParsedFile, ParsedStore, parsed_store


def refuse_damage(farm: Farm, record: ParsedFile, damaged: Sequence[Chunk]) -> None:
    if damaged:
        folder = parsed_store(farm).folder
        raise InputError(
            f"The parsed copy of {record.path} is damaged, and its source may no longer hold those "
            f"rows. Put the export back as it was, restore {folder / damaged[0].name} from a "
            f"backup, or give them up with: {forget_command(farm, record, damaged)}"
        )


def refuse_damaged_record(store: ParsedStore, key: str) -> None:
    raise InputError(
        f"{store.record_path(key)} is damaged, and it listed parsed rows that their source no "
        "longer holds. Restore it from a backup, or give up those rows by deleting it."
    )
