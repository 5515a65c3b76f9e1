import re

import pytest

from pipeline.cli.main import main
from tests.docs.pages import PAGES, ROOT, anchors, examples, links


def test_the_reference_is_current(capsys):
    assert main(["list", "--markdown"]) == 0
    current = capsys.readouterr().out == (ROOT / "docs" / "reference.md").read_text("utf-8")
    assert current, "docs/reference.md is stale: run `python -m pipeline list --markdown > docs/reference.md`"


def test_every_key_of_the_reference_has_a_meaning():
    rows = (ROOT / "docs" / "reference.md").read_text("utf-8").splitlines()
    assert not [row for row in rows if row.endswith("|  |")], "give each a comment on its line in conf/"
    assert not [row for row in rows if "cannot be used" in row]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for link in {link for link in links(page) if "://" not in link}:
        path, _, anchor = link.partition("#")
        target = page.parent / path if path else page
        assert target.exists() and (not anchor or anchor in anchors(target)), link


def test_examples_are_found_wherever_they_stand(tmp_path):
    page = tmp_path / "page.md"
    page.write_text(
        "Run `make test`, not `tol=1`.\n\n| A |\n| - |\n| `pip install .` |\n\n"
        "- ```\n  python -m a 'b c' \\\n    d > e  # refused\n  ```\n\n"
        '```python\nf()\n```\n```yaml title="g.yaml"\nh: 1\n```\n'
    )
    make, pip, command, code, file = examples(page)
    assert (make.words, pip.words) == (["make", "test"], ["pip", "install", "."])
    assert command.words == ["python", "-m", "a", "b c", "d"] and command.refused
    assert (code.kind, code.place, file.path, file.text) == ("python", "page.md:12", "g.yaml", "h: 1\n")


def test_the_readme_lists_every_page():
    readme, *others = PAGES
    assert set(others) <= {ROOT / link for link in links(readme)}


def test_the_source_names_only_pages_that_exist():
    folders = ("pipeline", "plugins", "problems", "benchmarks", "examples", "conf")
    files = [file for name in folders for file in (ROOT / name).rglob("*") if file.suffix in (".py", ".yaml")]
    named = {page for file in files for page in re.findall(r"\bdocs/\w+\.md", file.read_text("utf-8"))}
    assert named and not [page for page in named if not (ROOT / page).exists()]
