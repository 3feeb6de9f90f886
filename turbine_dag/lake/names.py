"""Turbine names in paths and partition keys, where some characters would stop being text."""

import re
from typing import NamedTuple
from urllib.parse import unquote

_UNSAFE = re.compile(r"[^\w \-]|^ | $")


def escape_name(name: str) -> str:
    """Percent-encode all but letters, digits, `_`, `-` and inner spaces, as Hive paths do."""
    return _UNSAFE.sub(lambda match: "".join(f"%{byte:02X}" for byte in match[0].encode()), name)


def unescape_name(text: str) -> str:
    return unquote(text)


class Partition(NamedTuple):
    """A turbine's month; without a month the whole turbine, and without either the whole farm."""

    turbine: str = ""
    month: str = ""
