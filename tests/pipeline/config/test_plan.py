"""Defaults that follow from what was named, and refusals that say what would work."""

import pytest

import pipeline
from pipeline.config.catalogue import Catalogue
from pipeline.config.compose import compose
from pipeline.config.plan import plan
from pipeline.contracts import InputError, PairingError


def planned(words):
    return plan(compose(words.split(), Catalogue()), Catalogue())


@pytest.mark.parametrize(
    ("words", "expected"),
    [
        ("problem=pde", "augmented minres schur auto"),
        ("problem=pde stop=ipminres", "augmented minres schur ipminres"),
        ("problem=pde stop.eps=1e-2", "augmented minres schur ipminres"),
        ("problem=pde precond.solver=amg", "augmented minres schur auto"),
        ("problem=pde problem.reduced=true", "condensed cg jacobi auto"),
        ("problem=pde problem.reduced=true precond=schur stop=ipminres", "augmented minres schur ipminres"),
        ("problem=pde krylov=direct", "augmented direct"),
        ("problem=qpband", "augmented auto"),
        ("problem=qpband stop=ipcg", "condensed cg ichol ipcg"),
    ],
)
def test_unnamed_groups_follow_from_the_named_ones(words, expected):
    settings = planned(words).settings
    chosen = [settings[group]["_name_"] for group in ("system", "krylov", "precond", "stop") if settings[group]]
    assert chosen == expected.split()
    assert plan(settings, Catalogue()).settings == settings


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("problem.beta=-1", "problem.beta=-1 is not valid: it must be greater than 0"),
        ("problem.beta=nan", "problem.beta=nan is not valid"),
        ("problem.nc=40", "problem.nc=40 .* GB of memory"),
        ("problem.nc=2.5", "valid integer"),
        ("problem.nc=true", "must be a number"),
        ("problem.dim=4", "2 or 3"),
        ("problem.lower=30", "between problem.lower=30 and problem.upper=20"),
        ("problem.target=absent.npy", "absent.npy"),
        ("problem.betta=1", "Did you mean beta"),
        ("precond=shur", "Did you mean schur.*jacobi"),
        ("precond=schur precond.solver=qr", "cholesky.*amg"),
        ("tol=0", "greater than 0"),
        ("toll=1", "Did you mean tol"),
        ("threads=0", "greater than or equal to 1"),
        ("diagnostics=true", "diagnostics=true is not valid: set one of diagnostics.indicators"),
        ("+diagnostics.rits=true", "Did you mean diagnostics.ritz"),
        ("prefer.krylov=gmres", "prefer.krylov must be a list"),
        ("prefer=cg", "must be a list"),
        ("prefer.krylov=[gmers]", "Did you mean gmres"),
    ],
)
def test_a_bad_value_is_named(words, message):
    with pytest.raises(InputError, match=message):
        planned(f"problem=pde {words}")


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("system=augmented krylov=cg", "krylov=cg needs a positive definite.*krylov=.*minres"),
        ("krylov=cg", "positive definite.*minres"),
        ("krylov=direct precond=schur", "precond=schur needs an iterative solver"),
        ("krylov=direct stop=residual", "stop=residual needs an iterative solver"),
        ("krylov=gmres stop=ipminres", "stop=ipminres needs MINRES"),
        ("problem.domain=lshape precond.solver=spectral", "fast transform"),
        ("problem.reduced=true krylov=direct", "explicit matrices"),
        ("stop=residual stop.eps=0.1", "no option eps"),
    ],
)
def test_a_bad_pairing_is_refused_before_the_problem_is_built(words, message, monkeypatch):
    monkeypatch.setattr("problems.pde.control.PoissonControl.build", lambda *_: pytest.fail("it was built"))
    with pytest.raises(PairingError, match=message):
        planned(f"problem=pde {words}")


@pytest.mark.parametrize("words", ["problem.nc=3", "tracking.enabled=true", "presolve=true precond=schur"])
def test_solve_refuses_what_cannot_take_effect(words):
    with pytest.raises(InputError, match=words.split("=")[0]):
        pipeline.solve(pipeline.generate("problem=pde", "problem.nc=2"), *words.split())
