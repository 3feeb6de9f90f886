"""Every setting with its meaning and default, as the comments that end a new farm.toml."""

import textwrap
from collections.abc import Iterator

import tomlkit

from turbine_dag import discovery
from turbine_dag.farm.settings import FarmSettings
from turbine_dag.section import Section


def commented_defaults() -> str:
    lines = [
        "# The other settings, at their defaults. To change one, uncomment it and its heading."
    ]
    for heading, section in discovery.sections().items():
        if section is not FarmSettings:
            lines += ["", f"# [{heading}]"]
            for name, description, default in describe_fields(section):
                lines += textwrap.wrap(
                    description, 96, initial_indent="## ", subsequent_indent="## "
                )
                lines.append(f"# {name} = {default}" if default else f"## {name} is not set.")
    return "\n".join(lines) + "\n"


def describe_fields(section: type[Section]) -> Iterator[tuple[str, str, str | None]]:
    """Each setting's name, description, and default as TOML (None where it is unset)."""
    defaults = section().model_dump(mode="json", exclude_none=True)
    for name, field in section.model_fields.items():
        default = _as_toml(defaults[name]) if name in defaults else None
        yield name, " ".join((field.description or "").split()), default


def _as_toml(value: object) -> str:
    if isinstance(value, dict):
        pairs = (f"{tomlkit.key(key).as_string()} = {_as_toml(v)}" for key, v in value.items())
        return f"{{ {', '.join(pairs)} }}" if value else "{}"
    if isinstance(value, list):
        return f"[{', '.join(map(_as_toml, value))}]"
    return tomlkit.item(value).as_string()
