"""The examples in the manual."""

import re
from pathlib import Path

DOCS = Path(__file__).parent.parent / "docs"
BLOCK = re.compile(r"(?ms)^```(\w*)\n(.*?)^```$")  # its language, and its text
FOLLOWED = (
    "tutorial.md",
    "your-own-model.md",
    "inputs-and-events.md",
)  # step by step, in the tests


def examples(text: str) -> list[str]:
    """The `allerfit` commands in a page's blocks, without their comments and [optional] parts."""
    return [
        re.sub(r" \[--.*?\]", "", command).strip()
        for block in BLOCK.finditer(text)
        for command in re.findall(r"(?m)(?:^|&& )(allerfit [^#&\n]*)", block[2])
    ]


def slow_examples() -> list[str]:
    """The commands of all other pages, but for the page and those that need a cluster."""
    return [
        command
        for page in sorted(DOCS.glob("*.md"))
        if page.name not in FOLLOWED
        for command in examples(page.read_text(encoding="utf-8"))
        if "--scheduler" not in command and not command.startswith("allerfit serve")
    ]
