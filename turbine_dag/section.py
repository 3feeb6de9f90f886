"""The base of every group of settings."""

from typing import ClassVar

from pydantic import BaseModel, ConfigDict


class StrictModel(BaseModel):
    """Immutable settings that refuse unknown keys; a field's docstring is its documentation."""

    model_config = ConfigDict(
        extra="forbid", frozen=True, use_attribute_docstrings=True, allow_inf_nan=False
    )


class Section(StrictModel):
    """One `[heading]` of farm.toml, found by its presence in a subpackage's `settings.py`.

    Every field has a default, so that `SomeSettings()` works in a notebook.
    """

    heading: ClassVar[str]
    cosmetic: ClassVar[tuple[str, ...]] = ()
    """Fields that change no table or model, so that editing them rebuilds none."""
