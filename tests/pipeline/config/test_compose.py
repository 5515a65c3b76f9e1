import os

import pytest

from pipeline import InputError
from pipeline.config.catalogue import Catalogue
from pipeline.config.compose import Composer, compose, configuration, to_settings
from pipeline.config.overrides import normalize, parse, quote


@pytest.mark.parametrize(
    "overrides",
    [
        [],
        ["stop.eps=0.5", "stop=ipminres", "precond=schur", "problem.nc=3", "tol=1e-3", "stop.indicators=[mu,dual]"],
        ["problem=file", "problem.path=a b (é).mps", "precond.solver=amg"],
        ["problem.nc=${seed}", "seed=4", "+note=7"],
        ["study=listed", "krylov=cg", "seed=2"],
        ["~problem.shift", "problem=toy"],
    ],
)
def test_the_quick_composition_equals_hydras(overrides, toys):
    catalogue = Catalogue.of(toys)
    words = normalize(overrides, catalogue)
    config = configuration(words, catalogue)
    composer = Composer(catalogue)
    composer.settings(["problem=toy", "++problem.shift=9", "tol=0.5"])  # must leave no trace
    assert composer.settings(words) == to_settings(config, config.hydra.runtime.choices)


def test_an_edited_file_is_read_again(tmp_path):
    file = tmp_path / "stop" / "mine.yaml"
    file.parent.mkdir()
    for value in (1, 2):
        file.write_text(f"tol: {value}")
        os.utime(file, (value, value))
        assert compose(["stop=mine"], Catalogue.of(tmp_path))["stop"]["tol"] == value


@pytest.mark.parametrize(
    ("override", "cause"),
    [("tool=1", "Did you mean tol"), ("problem=file", "problem.path must be given"), ("resume=true", "sweeps")],
)
def test_refusals(override, cause):
    with pytest.raises(InputError, match=cause):
        compose([override], Catalogue())


@pytest.mark.parametrize("text", ["a,b", "it's", "back\\slash\\", "[x] = 1", "1e3"])
def test_quoted_text_comes_back_unchanged(text):
    assert parse(f"key={quote(text)}").value() == text
