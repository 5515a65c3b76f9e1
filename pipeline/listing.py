"""`python -m pipeline list`: every choice and key, for the terminal or as docs/reference.md.

A summary is the first line of a class's docstring, and an option's meaning is the comment on its line of YAML.
"""

import inspect
import re
import shutil
import textwrap
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import groupby
from pathlib import Path
from typing import NamedTuple

import yaml

from pipeline.cli.main import CommandLine
from pipeline.cli.terminal import out
from pipeline.config.catalogue import CONF, GROUPS, SOLVER_GROUPS, Catalogue, suggest
from pipeline.config.files import read_text
from pipeline.config.options import RESERVED, instantiate, target
from pipeline.config.pairing import Choice, Pairing, phrase_of
from pipeline.contracts import QP, Composite, Fact, InputError, SmoothedHessian, Structure
from pipeline.contracts.lasso import LASSOS
from pipeline.reports.text import markdown

INDENT = " " * 4
KEYS = "keys"
"""Stands as the group of the keys that belong to no choice."""
SECTIONS = ("prefer", "diagnostics", "tracking", "sweep", "hydra")
PREFACE = """\
# Reference

Every choice and key, with its default. This page is made from `conf/` and the classes' docstrings by
`python -m pipeline list --markdown > docs/reference.md`. In a terminal, `python -m pipeline list ichol` shows an entry.

"Pairs with" lists the compatible choices under default options, on a problem that has what the component needs.
"""


class Option(NamedTuple):
    key: str
    default: str
    meaning: str


@dataclass
class Topic:
    group: str
    name: str
    summary: str
    options: list[Option] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    @property
    def title(self) -> str:
        return f"{self.name} {KEYS}" if self.group == KEYS else f"{self.group}={self.name}"


def main(argv: Sequence[str]) -> int:
    parser = CommandLine("list", "Show the available choices and keys.")
    meaning = f"a group (precond), a choice (ichol, precond=ichol), or {KEYS} for those of no group; default: all"
    parser.add_argument("what", nargs="?", help=meaning)
    parser.add_argument("--markdown", action="store_true", help="as a page with tables")
    parser.add_config_dir()
    arguments = parser.parse_args(argv)
    found = entries(arguments.what, Catalogue.of(*arguments.config_dir))
    for line in (_page if arguments.markdown else _plain)(found):
        out.print(line)
    return 0


def entries(what: str | None, catalogue: Catalogue) -> Iterator[Topic]:
    offer = [(KEYS, name) for name in ("common", *SECTIONS)]
    offer += [(group, name) for group in (*GROUPS, "study") for name in catalogue.files(group)]
    found = [(group, name) for group, name in offer if what in (None, group, name, f"{group}={name}")]
    if what is not None and not found:
        group, _, name = what.rpartition("=")
        valid = [own for kind, own in offer if kind == group] or [*dict(offer), *(own for _, own in offer)]
        raise InputError(f"{what} is neither a group nor a choice. {suggest(name, valid)}")
    for group, name in found:
        try:
            yield _keys(name) if group == KEYS else _choice(group, name, catalogue)
        except InputError as error:  # a broken plugin must not hide the others
            yield Topic(group, name, f"cannot be used: {error}")


def _plain(found: Iterable[Topic]) -> Iterator[str]:
    width = max(shutil.get_terminal_size((120, 0)).columns, 60)
    for entry in found:
        options = (f"{f'{key}={default}':<32}  {meaning}".rstrip() for key, default, meaning in entry.options)
        for line in (f"{entry.title}: {entry.summary}", *(INDENT + line for line in (*options, *entry.notes)), ""):
            yield textwrap.fill(line, width, subsequent_indent=2 * INDENT, break_on_hyphens=False)


def _page(found: Iterable[Topic]) -> Iterator[str]:
    def link(entry: Topic) -> str:
        anchor = re.sub(r"[^\w -]", "", entry.title).lower().replace(" ", "-")
        return f"[{markdown(entry.name)}](#{anchor})"

    groups = {group: list(own) for group, own in groupby(found, lambda entry: entry.group)}
    yield from (PREFACE, "| Group | Entries |", "| --- | --- |")
    yield from (f"| {group} | {', '.join(map(link, own))} |" for group, own in groups.items())
    for group, own in groups.items():
        yield f"\n## {group}"
        for entry in own:
            yield f"\n### {markdown(entry.title)}\n\n{markdown(entry.summary)}"
            if entry.options:
                yield "\n| Key | Default | Meaning |\n| --- | --- | --- |"
            for key, default, meaning in entry.options:
                cells = (f"`{key}`", f"`{default}`".replace("|", r"\|"), markdown(meaning))
                yield f"| {' | '.join(cells)} |"
            if entry.notes:
                yield "".join(f"\n- {markdown(note)}" for note in entry.notes)


def _keys(section: str) -> Topic:
    written = _written(CONF / "config.yaml")
    if section in SECTIONS:
        own = [option for key, option in written.items() if key.startswith(f"{section}.") and option.default]
        summary = written[section].meaning
        return Topic(KEYS, section, summary, [option for option in own if not option.key.startswith("hydra.job.")])
    own = [option for key, option in written.items() if "." not in key and key not in ("defaults", *SECTIONS)]
    return Topic(KEYS, section, "They apply whatever is chosen.", own)


def _choice(group: str, name: str, catalogue: Catalogue) -> Topic:
    settings, file = catalogue.settings(group, name), catalogue.files(group)[name]
    written, remarks = _written(file), re.findall(r"^# *([^@\s].*)", read_text(file), re.MULTILINE)
    if group == "study":
        own = [written[key] for key in ("study.size", "study.data") if key in written]
        return Topic(group, name, " ".join(remarks), own)
    summary = (inspect.getdoc(target(group, settings, catalogue)) or "").partition("\n")[0]
    own = [written.get(key, Option(key, str(value), "")) for key, value in settings.items() if key not in RESERVED]
    entry = Topic(group, name, summary, [option._replace(key=f"{group}.{option.key}") for option in own], remarks)
    if liked := settings.get("prefer"):
        entry.notes.append(f"prefers {', '.join(_any_of(*item) for item in liked.items())}")
    try:
        entry.notes += _pairings(group, name, catalogue)
    except InputError as error:
        required = "???" in settings.values()
        entry.notes.append("what it pairs with depends on its options" if required else f"cannot be used: {error}")
    return entry


def _written(file: Path) -> dict[str, Option]:
    """Each key of a YAML file by its dotted path, with its value as it is written there and the comment after it."""
    text = read_text(file)

    def walk(mapping: yaml.Node | None, prefix: str) -> Iterator[Option]:
        for key, value in mapping.value if isinstance(mapping, yaml.MappingNode) else ():
            block = isinstance(value, yaml.CollectionNode) and not value.flow_style
            default = " ".join(text[value.start_mark.index : value.end_mark.index].split())
            comment = re.match(r"[:\t ]*#(.*)", text[(key if block else value).end_mark.index :])
            shown = "" if block and isinstance(value, yaml.MappingNode) else default.replace("???", "(required)")
            yield Option(f"{prefix}{key.value}", shown, comment[1].strip() if comment else "")
            yield from walk(value, f"{prefix}{key.value}.")

    return {option.key: option for option in walk(yaml.compose(text, yaml.SafeLoader), "")}


def _pairings(group: str, name: str, catalogue: Catalogue) -> Iterator[str]:
    """With default options. A solver's choice is tried on a problem that offers everything."""
    settings = catalogue.settings(group, name)
    if group == "problem":
        facts = instantiate(group, settings, catalogue).outline()
        if facts is None:
            yield "what it pairs with depends on its data"
            return
    else:
        needs = Choice(group, settings, catalogue).component.needs
        if needs:
            yield f"needs {'; '.join(map(phrase_of, needs))}"
        if group == "peer":
            return
        facts = _everything()
    pairing = Pairing({group: settings}, facts, catalogue)
    partners = {other: pairing.alternatives(other) for other in SOLVER_GROUPS if other != group}
    shown = [
        f"any {other}" if names == list(catalogue.files(other)) else _any_of(other, names)
        for other, names in partners.items()
        if names
    ]
    yield f"pairs with {', '.join(shown) or 'no other choice on an LP or a QP'}"


def _everything() -> list[Fact]:
    """An LP without rows has every trait that a problem can give."""
    return [*QP([0.0]).facts(), *LASSOS, *(set(Structure.__subclasses__()) - {Composite, SmoothedHessian})]


def _any_of(group: str, names: Iterable[str]) -> str:
    return f"{group}={'|'.join(names)}"
