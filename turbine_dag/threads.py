"""Keeps every core busy with work that comes in pieces too small for Polars to spread."""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

Piece = TypeVar("Piece")
Result = TypeVar("Result")

_AT_ONCE = 3  # Each holds its piece in memory, and more would only wait for Python's lock.


def side_by_side(work: Callable[[Piece], Result], pieces: Iterable[Piece]) -> Iterator[Result]:
    """The results in order. After an error, pieces that have not started are given up."""
    with ThreadPoolExecutor(_AT_ONCE) as threads:
        yield from threads.map(work, pieces)
