"""Reads a TOML file that a user wrote, and says plainly what is wrong with it."""

import difflib
import tomllib
from collections.abc import Iterable
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from turbine_dag.errors import InputError

Model = TypeVar("Model", bound=BaseModel)


def read_toml(path: Path) -> dict[str, Any]:
    try:
        return tomllib.loads(path.read_text("utf-8-sig"))
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path} is not valid TOML: {error}. Correct that line.") from None
    except UnicodeDecodeError:
        raise InputError(f"{path} is not UTF-8 text. Save it again as UTF-8.") from None
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from None


def validate(model: type[Model], values: object, place: str) -> Model:
    """`values` as a `model`; `place` names the file and the heading for the error."""
    try:
        return model.model_validate(values)
    except ValidationError as errors:
        error = errors.errors()[0]
    name = ".".join(str(part) for part in error["loc"])
    if error["type"] == "extra_forbidden":
        raise InputError(
            f"{place}: there is no setting `{name}`. {suggest(name, model.model_fields)}"
        )
    if error["type"] == "missing":
        raise InputError(f"{place}: `{name}` is missing. Add it.")
    problem = error["msg"].removeprefix("Value error, ").replace("Input should", "it should")
    subject = f"`{name} = {error['input']!r}` will not do: " if name else ""
    raise InputError(f"{place}: {subject}{problem.rstrip('.')}.")


def suggest(name: str, choices: Iterable[str]) -> str:
    """The remedy for a misspelt name."""
    choices = sorted(choices)
    if close := difflib.get_close_matches(name, choices, n=1):
        return f"Did you mean `{close[0]}`?"
    return f"Choose from: {', '.join(choices)}."
