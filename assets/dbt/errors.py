"""dbt's errors in one line, with the file and the line that they come from."""

import difflib
import re
from pathlib import Path

_WRAPPING = re.compile(
    r"^(Encountered an error:|(Runtime|Compilation|Parsing|Database) Error\b.*)$"
)
_ECHO = re.compile(r"^\s*LINE \d+: (.*)$", re.MULTILINE)
_NUMBER = re.compile(r"\bline (\d+)")
_NAME = re.compile(r"""named '([^']+)'|['"]([\w.]+)['"] is undefined|"(\w+)"|'(\w+)'""")


def located(message: str, file: Path, name: str = "") -> str:
    """`name` is what to look for in the file if the message points nowhere."""
    text = file.read_text("utf-8", "replace") if file.is_file() else ""
    return f"{file}, line {_line(message, text.splitlines(), name)}: {summary(message)}"


def summary(message: str) -> str:
    lines = (line.strip() for line in _ECHO.split(message)[0].splitlines())
    words = " ".join(line for line in lines if line.strip("-") and not _WRAPPING.match(line))
    return (words or " ".join(message.split()))[:400]


def _line(message: str, lines: list[str], name: str) -> int:
    # DuckDB counts the lines of the SQL that dbt wrapped and expanded, but it quotes the line too.
    if lines and (echo := _ECHO.search(message)):
        quoted = echo[1].strip(". ")
        alike = [difflib.SequenceMatcher(None, quoted, line.strip()).ratio() for line in lines]
        holding = [number for number, line in enumerate(lines, 1) if quoted and quoted in line]
        return holding[0] if holding else alike.index(max(alike)) + 1
    if number := _NUMBER.search(message):
        return int(number[1])
    names = ["".join(groups) for groups in _NAME.findall(message)]
    for word in filter(None, (each.rpartition(".")[2] for each in [*reversed(names), name])):
        for at, line in enumerate(lines, 1):
            if re.search(rf"\b{re.escape(word)}\b", line):
                return at
    return 1
