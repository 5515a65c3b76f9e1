"""`python -m pipeline list`: every choice, its options, and what it can be paired with."""

import argparse
import inspect
import re
import shutil
import sys
import textwrap
from collections.abc import Iterator, Sequence

from pipeline.config.catalogue import GROUPS, SOLVER_GROUPS, Catalogue, suggest
from pipeline.config.options import RESERVED, instantiate, target
from pipeline.config.pairing import Choice, Pairing, members
from pipeline.contracts import QP, Composite, Fact, InputError, Need, SmoothedHessian, Structure

INDENT = " " * 4


def main(argv: Sequence[str]) -> int:
    parser = argparse.ArgumentParser(prog="python -m pipeline list", description="Show the choices on offer.")
    parser.add_argument("what", nargs="?", help="a group (precond) or a choice (ichol, precond=ichol); default: all")
    parser.add_argument(
        "--config-dir", "-cd", action="append", default=[], metavar="DIR", help="a folder of your own plugins"
    )
    arguments = parser.parse_args(argv)
    try:
        catalogue = Catalogue.of(*arguments.config_dir)
        selection = _select(arguments.what, catalogue)
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
    width = max(shutil.get_terminal_size((120, 0)).columns, 60)
    for group, name in selection:
        for line in _describe(group, name, catalogue):
            print(textwrap.fill(line, width, subsequent_indent=2 * INDENT, break_on_hyphens=False))
        print()
    return 0


def _select(what: str | None, catalogue: Catalogue) -> list[tuple[str, str]]:
    offer = [(group, name) for group in GROUPS for name in catalogue.files(group)]
    found = [(group, name) for group, name in offer if what in (None, group, name, f"{group}={name}")]
    if what is not None and not found:
        group, _, name = what.rpartition("=")
        valid = list(catalogue.files(group)) if group in GROUPS else [*GROUPS, *(name for _, name in offer)]
        raise InputError(f"{what} is neither a group nor a choice. {suggest(name, valid)}")
    return found


def _describe(group: str, name: str, catalogue: Catalogue) -> Iterator[str]:
    try:
        settings = catalogue.settings(group, name)
        summary = (inspect.getdoc(target(group, settings, catalogue)) or "").partition("\n")[0]
    except InputError as error:  # a broken plugin must not hide the others
        yield f"{group}={name}: cannot be used: {error}"
        return
    yield f"{group}={name}: {summary}"
    text = catalogue.files(group)[name].read_text(encoding="utf-8")
    for key, value in settings.items():
        if key not in RESERVED:
            written = re.search(rf"^{re.escape(key)}:[ \t]*([^#\s].*?)(?:\s+#\s*(.*))?$", text, re.MULTILINE)
            default, comment = written.groups() if written else (value, None)
            option = f"{group}.{key}={'(required)' if value == '???' else default}"
            yield f"{INDENT}{option:<32}  {comment or ''}".rstrip()
    try:
        yield from (INDENT + line for line in _pairings(group, name, catalogue))
    except InputError as error:
        required = "???" in settings.values()
        yield f"{INDENT}{'what it pairs with depends on its options' if required else f'cannot be used: {error}'}"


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
            yield f"needs {'; '.join(map(_phrase, needs))}"
        facts = _everything()
    pairing = Pairing({group: settings}, facts, catalogue)
    partners = {other: pairing.alternatives(other) for other in SOLVER_GROUPS if other != group}
    shown = [
        f"{'any ' + other if names == list(catalogue.files(other)) else other + '=' + '|'.join(names)}"
        for other, names in partners.items()
        if names
    ]
    yield f"pairs with {', '.join(shown) or 'nothing on offer'}"


def _everything() -> list[Fact]:
    """An LP without rows has every trait that a problem can give."""
    return [*QP([0.0]).facts(), *(set(Structure.__subclasses__()) - {Composite, SmoothedHessian})]


def _phrase(need: Need) -> str:
    return " or ".join(fact.phrase for fact in members(need))
