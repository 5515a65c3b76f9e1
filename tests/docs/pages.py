"""The manual's pages, and the examples in them. CONTRIBUTING.md says how an example is written."""

import re
import shlex
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from markdown_it import MarkdownIt

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]
SHELL = ("", "sh", "bash")
COMMAND = re.compile(r"(python|make|pip) ")


@dataclass(frozen=True)
class Example:
    place: str
    kind: str
    """`command`, `file`, or the language of a block."""
    text: str
    path: str | None = None

    @property
    def words(self):
        """Of a command, without its comment and its redirection."""
        words = shlex.split(self.text, comments=True)
        return words[: words.index(">")] if ">" in words else words

    @property
    def refused(self):
        return self.text.endswith("# refused")


@cache
def tokens(page):
    return MarkdownIt().enable("table").parse(page.read_text("utf-8"))


def examples(page):
    for token in tokens(page):
        place = f"{page.name}:{token.map[0] + 1}" if token.map else page.name
        if token.type == "fence":
            language, title = token.info.partition(" ")[0], re.search(r'title="(.+)"', token.info)
            if title:
                yield Example(place, "file", token.content, title[1])
            elif language in SHELL:
                lines = filter(str.strip, token.content.replace("\\\n", "").splitlines())
                yield from (Example(place, "command", line) for line in lines if not line.startswith("#"))
            else:
                yield Example(place, language, token.content)
        for span in token.children or ():
            if span.type == "code_inline" and COMMAND.match(span.content):
                yield Example(place, "command", span.content)


def links(page):
    spans = (span for token in tokens(page) for span in token.children or ())
    return [span.attrs.get("href") or span.attrs["src"] for span in spans if span.type in ("link_open", "image")]


def anchors(page):
    """As GitHub makes them from the headings."""
    found = tokens(page)
    headings = (found[place + 1].content for place, token in enumerate(found) if token.type == "heading_open")
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}
