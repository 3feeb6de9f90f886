"""The README and the docs, read as examples to check and to run."""

import re
import shlex
from dataclasses import dataclass
from pathlib import Path

_FENCED = re.compile(r"^```(\w*)\n(.*?)^```", re.DOTALL | re.MULTILINE)


@dataclass(frozen=True)
class Block:
    language: str
    code: str

    @property
    def file(self):
        """The path that a comment on the first line gives it, if any."""
        named = re.match(r"(?:#|--) (\S+\.(?:py|toml|sql|yml))\n", self.code)
        return named and named[1]

    def write(self, folder, default=None):
        path = folder / (self.file or default)
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(self.code)


class Manual:
    def __init__(self):
        root = Path(__file__).parents[1]
        pages = sorted([*root.glob("*.md"), *root.glob("docs/*.md")])
        self.pages = {page: page.read_text() for page in pages}

    def prose(self):
        return {page: _FENCED.sub("", text) for page, text in self.pages.items()}

    def blocks(self, *languages):
        found = [Block(*parts) for text in self.pages.values() for parts in _FENCED.findall(text)]
        return [block for block in found if block.language in languages or not languages]

    def write_files(self, start, folder):
        """Write the examples whose paths begin with `start`."""
        for block in self.blocks("python", "sql", "yaml"):
            if block.file and block.file.startswith(start):
                block.write(folder)

    def commands(self, program, languages=("sh", "console"), inline=True):
        """The arguments of each command that starts `program`."""
        lines = [
            line
            for block in self.blocks(*languages)
            for line in block.code.replace("\\\n", "").splitlines()
        ]
        for text in self.prose().values() if inline else ():
            lines += re.findall(r"`([^`]+)`", text)
        found = [
            shlex.split(line, comments=True)[1:] for line in lines if line.startswith(f"{program} ")
        ]
        assert found, f"the manual has no {program} command"
        return found
