"""Keeps every core busy with work that comes in pieces too small for Polars to spread."""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from threading import Event
from typing import TypeVar

Piece = TypeVar("Piece")
Result = TypeVar("Result")

_AT_ONCE = 3  # Each holds its piece in memory, and more would only wait for Python's lock.
_given_up: ContextVar[Event | None] = ContextVar("given_up", default=None)


def side_by_side(work: Callable[[Piece], Result], pieces: Iterable[Piece]) -> Iterator[Result]:
    """The results in order. After an error or Ctrl-C, pieces that have not started are given up."""
    with helpers(_AT_ONCE) as threads:
        yield from threads.map(work, pieces)


@contextmanager
def helpers(count: int) -> Iterator[ThreadPoolExecutor]:
    """Threads whose work is given up when the block is left."""
    given_up = Event()
    with ThreadPoolExecutor(count, initializer=_given_up.set, initargs=(given_up,)) as threads:
        try:
            yield threads
        finally:
            given_up.set()


def until_given_up(parts: Iterable[Piece]) -> Iterator[Piece]:
    """Lets a long piece of a helper's work be given up between its parts."""
    for part in parts:
        if (given_up := _given_up.get()) and given_up.is_set():
            raise CancelledError
        yield part
