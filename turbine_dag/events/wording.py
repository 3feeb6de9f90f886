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
# The characters of zh.toml that have a traditional form.
_TRADITIONAL = (
    "風機組電統運發轉併並網狀態無報異緒啟動過沒現結復敗時預燈錄門開關參數設訊連據斷丟"
    "離線負暫遠調業請聲鳥類區檢壓場頻颱陣凍擊環艙溫氣傳儀標測熱塊裝錯誤損壞緊鏈載閘洩"
    "滯槳觸維護養換務試纜準術潤軸變側齒輪剎煞車計編碼葉級"
)
_SIMPLIFIED = (
    "风机组电统运发转并并网状态无报异绪启动过没现结复败时预灯录门开关参数设讯连据断丢"
    "离线负暂远调业请声鸟类区检压场频台阵冻击环舱温气传仪标测热块装错误损坏紧链载闸泄"
    "滞桨触维护养换务试缆准术润轴变侧齿轮刹刹车计编码叶级"
)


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
        .str.replace_many(["ß", *_TRADITIONAL], ["ss", *_SIMPLIFIED])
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
