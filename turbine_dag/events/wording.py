"""What a line's text says, in any of the languages of taxonomies/words."""

from collections import defaultdict
from functools import cache
from pathlib import Path

import polars as pl

from turbine_dag.signals import COMPONENTS
from turbine_dag.toml_file import read_toml

_WORDS = Path(__file__).parent / "taxonomies" / "words"
# A lost link or a stop "from the tower base" names the last two without blaming them.
_PARTS = (*(name for name in COMPONENTS if name not in ("other", "controller", "tower")), "battery")


def with_ideas(lines: pl.DataFrame, text: pl.Expr) -> pl.DataFrame:
    """Adds the columns that `says` reads."""
    lines = lines.with_columns(_text=_plain(text))
    texts = lines.select(pl.col("_text").unique())
    ideas = texts.with_columns(
        pl.col("_text").str.contains(pattern).alias(f"says {idea}")
        for idea, pattern in _patterns().items()
    )
    return lines.join(ideas, on="_text", maintain_order="left").drop("_text")


def says(idea: str) -> pl.Expr:
    return pl.any_horizontal(map(says, _PARTS)) if idea == "part" else pl.col(f"says {idea}")


def _plain(text: pl.Expr) -> pl.Expr:
    """'DéfautRéseau_12.' becomes 'defaut reseau 0'."""
    return (
        text.fill_null("")
        .str.normalize("NFKD")
        .str.replace_all(r"\p{M}", "")
        .str.replace_all(r"([a-z]{2})([A-Z][a-z])", "$1 $2")
        .str.to_lowercase()
        .str.replace_all("ß", "ss")
        .str.replace_all(r"[_\s]+", " ")
        .str.replace_all(r"\b\d+\b", "0")
        .str.strip_chars(" .!。")
    )


@cache
def _patterns() -> dict[str, str]:
    words: dict[str, list[str]] = defaultdict(list)
    for language in sorted(_WORDS.glob("*.toml")):
        for idea, patterns in read_toml(language).items():
            words[idea] += patterns
    # In ASCII a word ends where Chinese begins, and the patterns compile far faster.
    ascii_classes = {r"\b": r"(?-u:\b)", r"\w": "[a-z0-9]", r"\W": "[^a-z0-9]", r"\d": "[0-9]"}
    joined = pl.Series(["|".join(patterns) for patterns in words.values()])
    return dict(zip(words, joined.str.replace_many(ascii_classes), strict=True))
