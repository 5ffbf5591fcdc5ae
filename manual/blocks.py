"""The fenced blocks of a page, as steps that a reader follows."""

import re
from dataclasses import dataclass
from pathlib import Path

_FENCE = re.compile(
    r"(?:^<!-- (?P<remark>not run|exit \d+) -->\n)?"
    r'^```(?P<language>\w*)(?: title="(?P<file>[^"]+)")?\n(?P<text>.*?)^```$',
    re.DOTALL | re.MULTILINE,
)


@dataclass(frozen=True)
class Block:
    """One fenced block.

    Attributes:
        file: Its `title`: the file that the reader saves it as or, if it is a `diff`, edits.
        remark: The comment on the line above it: `not run`, or `exit N` if it is meant to fail.
        span: Where its text is in the page.
    """

    language: str
    text: str
    file: str | None
    remark: str | None
    span: tuple[int, int]

    @property
    def status(self) -> int:
        """The exit status that its commands should end with."""
        return int(self.remark.split()[1]) if self.remark and "exit" in self.remark else 0

    def save(self, folder: Path) -> None:
        """Write or edit its file. A `diff` replaces one line, or else adds one at the end."""
        assert self.file is not None
        path, text = folder / self.file, self.text
        if self.language == "diff":
            *old, new = (line[1:] for line in text.splitlines(keepends=True))
            source = path.read_text("utf-8")
            if old and source.count(old[0]) != 1:
                raise ValueError(f"{self.file} must have the line {old[0]!r} once")
            text = source.replace(old[0], new) if old else source + new
        path.write_text(text, "utf-8")


def blocks(page: str) -> list[Block]:
    return [
        Block(each["language"], each["text"], each["file"], each["remark"], each.span("text"))
        for each in _FENCE.finditer(page)
    ]


def steps(page: str) -> list[tuple[Block, Block | None]]:
    """Each file to save, and each `sh` block with the `text` block that shows what it prints."""
    found = blocks(page)
    return [
        (block, after if block.language == "sh" and after and _is_output(after) else None)
        for block, after in zip(found, [*found[1:], None], strict=False)
        if block.file or block.language == "sh"
    ]


def _is_output(block: Block) -> bool:
    return block.language == "text" and not block.file
