"""The two ways in which work stops on purpose."""


class InputError(Exception):
    """Something that the user can mend. The message names the file, the place and the remedy."""


class MissingDataError(Exception):
    """The farm lacks what an analysis needs.

    Not a failure: the message goes to `analysis_status` and the report, and the rest still runs.
    """


def no_source(kind: str, what: str) -> MissingDataError:
    return MissingDataError(
        f'The farm has no {what}. Add a [[source]] with kind = "{kind}" to farm.toml.'
    )
