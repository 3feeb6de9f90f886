"""Dates, counts and quantities as they read in a sentence."""

from collections.abc import Sequence
from datetime import date


def day(when: date) -> str:
    """'2 August 2017'."""
    return f"{when.day} {when:%B %Y}"


def count(number: int, noun: str, plural: str | None = None) -> str:
    """'1 turbine', '1,200 turbines'."""
    return f"{number:,} {noun if number == 1 else plural or noun + 's'}"


def first_few(names: Sequence[str], most: int = 8) -> str:
    """'T01, T02 and 3 more'."""
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more


def quantity(value: float, unit: str) -> str:
    """'6.2 °C', '1,250 kW'."""
    return f"{value:,.{0 if abs(value) >= 100 else 1}f} {unit}".strip()


def sentence_case(text: str) -> str:
    return text[:1].upper() + text[1:]
