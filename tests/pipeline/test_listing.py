from pathlib import Path

import pytest

from pipeline.config.catalogue import GROUPS, Catalogue
from pipeline.listing import main

EXAMPLES = Path(__file__).parents[2] / "examples"


@pytest.fixture
def listed(capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", "1000")

    def run(*arguments):
        assert main(list(map(str, arguments))) == 0
        return capsys.readouterr().out

    return run


def test_every_choice_has_its_line(listed):
    headings = [line.partition(": ") for line in listed().splitlines() if line and line[0] != " "]
    assert [choice for choice, _, _ in headings] == [f"{g}={name}" for g in GROUPS for name in Catalogue().files(g)]
    assert all(summary.endswith(".") and "cannot be used" not in summary for _, _, summary in headings)


@pytest.mark.parametrize("word", ["ppcg", "krylov=ppcg"])
def test_one_choice_shows_its_options_and_partners(listed, word):
    text = listed(word)
    assert text.count("\n\n") == 1
    assert "krylov.max_iter=1000" in text and "for one solve" in text
    assert "system=augmented, precond=band|constraint, " in text and "ipminres" not in text


def test_a_users_folder_is_listed_and_a_broken_plugin_hides_nothing(listed, tmp_path):
    (tmp_path / "stop").mkdir()
    (tmp_path / "stop" / "broken.yaml").write_text("_target_: nowhere.Rule")
    text = listed("stop", "--config-dir", EXAMPLES, "--config-dir", tmp_path)
    assert "stop=long_step: Accept" in text and "stop=broken: cannot be used" in text and "stop=residual: " in text


@pytest.mark.parametrize(("arguments", "message"), [(["precond=icol"], "ichol?"), (["-cd", "nowhere"], "not exist")])
def test_bad_input(capsys, arguments, message):
    assert main(arguments) == 2
    assert message in capsys.readouterr().err
