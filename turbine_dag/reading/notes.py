"""The record of everything that reading dropped, changed or assumed."""

from collections import Counter
from dataclasses import dataclass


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

    def assume(self, what: str) -> None:
        self._rows[what] += 0

    def count(self, what: str, rows: float) -> None:
        if rows:
            self._rows[what] += int(rows)

    def all(self) -> list[Note]:
        return [Note(what, rows) for what, rows in self._rows.items()]
