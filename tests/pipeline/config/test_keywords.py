"""Keywords and Python objects in place of overrides and YAML files."""

from dataclasses import dataclass

import numpy as np
import pytest

import pipeline
from pipeline import InputError
from pipeline.config.catalogue import GROUPS, Catalogue
from pipeline.config.compose import compose, configuration, to_settings
from pipeline.config.direct import direct_settings
from pipeline.config.keywords import with_keywords
from pipeline.config.overrides import normalize
from pipeline.contracts import Positive, Preconditioner
from pipeline.krylov.cg import CG
from pipeline.testing import samples
from plugins.precond.ichol import IChol

QP = samples()[3]


@dataclass
class Damped(Preconditioner):
    weight: Positive = 1.0
    applied = 0

    def update(self, system):
        self.diagonal = self.weight * system.diagonal()

    def apply(self, r):
        self.applied += 1
        return r / self.diagonal


def test_keywords_are_overrides():
    typed = pipeline.solve(QP, "precond=ichol", "precond.drop=0.01", "krylov=cg", "tol=1e-6", "presolve=false")
    for given in (
        {"precond": "ichol", "precond.drop": 0.01, "krylov": "cg", "stop": None},
        {"precond": {"_name_": "ichol", "drop": np.float64(0.01)}, "krylov": CG},
    ):
        result = pipeline.solve(QP, "tol=0.1", tol=1e-6, presolve=np.False_, time_limit=np.inf, **given)
        assert result.settings == typed.settings and np.array_equal(result.x, typed.x)
    assert pipeline.solve(QP, precond=IChol(drop=0.01)).settings["precond"]["_name_"] == "ichol"


@pytest.mark.parametrize("text", ["null", "1e3", "true", "inf", "a,b", "${oc.env:HOME}", "it's", "", "é [1]"])
def test_a_string_stays_a_string(text):
    settings = compose(*with_keywords([], {"problem": {"_name_": "file", "path": text}}, Catalogue()))
    assert settings["problem"]["path"] == text


def test_an_instance_itself_serves():
    mine = Damped(2.0)
    result = pipeline.solve(QP, precond=mine)
    assert result.status == "optimal" and mine.applied == result.preconditioner_applications > 0
    assert (result.settings["precond"]["_name_"], result.settings["precond"]["weight"]) == ("Damped", 2.0)


def test_a_class_takes_options():
    class Open(Damped):
        def __init__(self, *arguments, **options):
            super().__init__(*arguments, **options)

    assert pipeline.solve(QP, precond=Open).status == "optimal"
    result = pipeline.solve(QP, "precond.weight=3", precond=Damped)
    assert result.status == "optimal" and result.settings["precond"]["weight"] == 3


@pytest.mark.parametrize(
    ("keywords", "cause"),
    [
        ({"tool": 1}, "Did you mean tol"),
        ({"tolerance": {}}, "not a setting"),
        ({"precond": {"droptol": 0.1}}, "no precond has the option droptol. Did you mean drop"),
        ({"on_iteration": 3}, "must be a function"),
        ({"on_iteration": print, "peer": "piqp"}, "shows no iterates"),
        ({"start": np.zeros(8), "peer": "piqp"}, "makes its own start"),
        ({"tol": np.ones(2)}, "tol must be a number"),
        ({"precond": np.eye(2)}, "ndarray must subclass pipeline.contracts.Preconditioner"),
        ({"stop": Damped()}, "Damped must subclass pipeline.contracts.StoppingRule"),
        ({"precond": Preconditioner}, "must define apply"),
        ({"precond": Damped, "precond.weight": -1}, "greater than 0"),
        ({"precond": Damped(), "precond.weight": 2}, "has no effect"),
        ({"precond": Damped(), "krylov": "direct"}, "precond=Damped needs an iterative solver"),
        ({"problem": QP}, "solve has its problem"),
    ],
)
def test_refusals(keywords, cause):
    with pytest.raises(InputError, match=cause):
        pipeline.solve(QP, **keywords)


@pytest.mark.parametrize(
    "line",
    [
        "",
        "precond.drop=1e-3 precond=ichol tol=1e-6 time_limit=null stop.tol=0.1 seed=1 seed=2",
        "problem=tomo problem.q=8 diagnostics.iterations=[1,2] prefer.stop=[residual] method=path method=pdncg",
        "problem=file problem.path='a,b.mps'",
    ],
)
def test_settings_without_hydra_are_hydras(line):
    words = normalize(line.split(), Catalogue())
    assert direct_settings(words, Catalogue()) == to_settings(configuration(words, Catalogue()))


def test_no_built_in_choice_needs_hydra():
    texts = [file.read_text() for group in GROUPS for file in Catalogue().files(group).values()]
    assert not [text for text in texts if "@package" in text or "defaults:" in text]


def test_a_remembered_plan_is_the_callers_own():
    first = pipeline.solve(QP, precond="jacobi")
    first.settings["precond"].clear()
    second = pipeline.solve(QP, precond="jacobi")
    assert second.settings["precond"]["_name_"] == "jacobi" and second.details.keys() == first.details.keys()
    assert second.inner_iterations == first.inner_iterations
    assert pipeline.solve(samples()[1], precond="jacobi").settings["system"] != second.settings["system"]


def test_progress(capsys, monkeypatch):
    result = pipeline.solve(QP, verbose=True)
    lines = capsys.readouterr().out.splitlines()
    assert len(lines) == len(result.history) + 5 and lines[-1].startswith("optimal")
    assert (
        lines[0].startswith("8 variables") and "Q [1e+00, 3e+00]" in lines[1] and lines[2].startswith("presolve left")
    )
    monkeypatch.setattr("pipeline.progress.PATIENCE", -1)
    for watched, verbose in ((False, None), (True, False), (True, None)):
        monkeypatch.setattr("pipeline.progress.is_watched", lambda watched=watched: watched)
        pipeline.solve(QP, verbose=verbose)
        assert ("iteration 0: error" in capsys.readouterr().out) == (watched and verbose is None)


def test_the_public_names_can_be_completed():
    assert set(pipeline.__all__) <= set(dir(pipeline))
