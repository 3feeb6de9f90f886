"""The record of everything that reading dropped, changed or assumed."""

from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass
from itertools import islice
from typing import SupportsInt


@dataclass(frozen=True)
class Note:
    what: str
    rows: int
    """How many rows it concerns; 0 for a plain assumption."""

    def __str__(self) -> str:
        return f"{self.what}: {self.rows:,}" if self.rows else self.what


class Notes:
    """Adds up notes with the same words, in the order in which they first came."""

    def __init__(self) -> None:
        self._rows: Counter[str] = Counter()
        self._examples: dict[str, str] = {}

    def assume(self, what: str) -> None:
        self._rows[what] += 0

    def count(self, what: str, rows: SupportsInt, example: object = None) -> None:
        if rows:
            self._rows[what] += int(rows)
            if example is not None:
                self._examples.setdefault(what, f" (such as {quoted(example)})")

    def all(self) -> list[Note]:
        return [Note(what + self._examples.get(what, ""), n) for what, n in self._rows.items()]


def quoted(value: object) -> str:
    """Text from a file, made short and safe to print."""
    text = str(value)
    return repr(text if len(text) <= 60 else text[:60] + "…")


def listed(values: Collection[object], most: int = 8) -> str:
    shown = ", ".join(quoted(value) for value in islice(values, most))
    return shown if len(values) <= most else f"{shown} and {len(values) - most} more"
