from pathlib import Path

import pytest

from pipeline.cli.main import main
from pipeline.config.catalogue import Catalogue

EXAMPLES = Path(__file__).parents[2] / "examples"


@pytest.fixture
def listed(capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", "1000")

    def run(*arguments):
        assert main(["list", *map(str, arguments)]) == 0
        return capsys.readouterr().out

    return run


@pytest.mark.parametrize("group", ["system", "study"])
def test_every_choice_of_a_group_has_its_line(listed, group):
    """tests/docs compares the whole list with the reference."""
    headings = [line.partition(": ") for line in listed(group).splitlines() if line and line[0] != " "]
    assert [choice for choice, _, _ in headings] == [f"{group}={name}" for name in Catalogue().files(group)]
    assert all(summary.endswith(".") and "cannot be used" not in summary for _, _, summary in headings)


def test_the_keys_of_no_group(listed):
    text = listed("keys")
    assert all(f"\n    {key} " in text for key in ("tol=1.0e-8", "tracking.enabled=true", "sweep.jobs=[]"))
    assert "hydra.run.dir=outputs/" in text and "hydra.job.name" not in text and "defaults=" not in text


def test_values_and_meanings_are_read_as_they_are_written(listed, tmp_path):
    (tmp_path / "stop").mkdir()
    (tmp_path / "stop" / "mine.yaml").write_text(
        "_target_: plugins.stop.schedule.Schedule\n# A remark.\ntols: [1.0e-2,\n  1.0e-4]  # |r| each\n"
        "period: 5\nlabel: 'a # b|c'  # no option\nmore:  # a list\n  - 1\n  - 2\n"
    )
    lines = listed("mine", "--markdown", "--config-dir", tmp_path).splitlines()
    assert [line for line in lines if line.startswith("| `")] == [
        r"| `stop.tols` | `[1.0e-2, 1.0e-4]` | \|r\| each |",
        r"| `stop.period` | `5` |  |",
        r"| `stop.label` | `'a # b\|c'` | no option |",
        r"| `stop.more` | `- 1 - 2` | a list |",
    ]
    assert "- A remark." in lines and "| stop | [mine](#stopmine) |" in lines


@pytest.mark.parametrize("word", ["ppcg", "krylov=ppcg"])
def test_one_choice_shows_its_options_and_partners(listed, word):
    text = listed(word)
    assert text.count("\n\n") == 1
    assert "krylov.max_iter=1000" in text and "for one solve" in text
    assert "system=augmented, precond=band|constraint" in text and "jacobi" not in text and "ipminres" not in text


def test_a_users_folder_is_listed_and_a_broken_plugin_hides_nothing(listed, tmp_path):
    (tmp_path / "stop").mkdir()
    (tmp_path / "stop" / "broken.yaml").write_text("_target_: nowhere.Rule")
    text = listed("stop", "--config-dir", EXAMPLES, "--config-dir", tmp_path)
    assert "stop=long_step: Accept" in text and "stop=broken: cannot be used" in text and "stop=residual: " in text


@pytest.mark.parametrize(("arguments", "message"), [(["precond=icol"], "ichol?"), (["-cd", "nowhere"], "not exist")])
def test_bad_input(capsys, arguments, message):
    assert main(["list", *arguments]) == 2
    assert message in capsys.readouterr().err
