"""Users' own plugins: the examples, an installed package, and the faults that the contract tests must catch."""

import sys
from pathlib import Path

import pytest

import pipeline
from pipeline.config import catalogue
from pipeline.testing import check, samples

EXAMPLES = Path(__file__).parents[2] / "examples"
FAULTY = """
import numpy as np
import scipy.sparse as sp
from pipeline.contracts import *
from pipeline.krylov.gmres import GMRES

class Overwrites(Preconditioner):
    def apply(self, r):
        r *= 2
        return r

class Nonlinear(Preconditioner):
    def apply(self, r):
        return np.sign(r)

class Lopsided(Preconditioner):
    def apply(self, r):
        return r + 0.5 * np.roll(r, 1)

class Negative(Preconditioner):
    def apply(self, r):
        return -r

class Spends(StoppingRule):
    def done(self, state):
        return state.trial.dual < 0 or state.relative_residual < 1e-9

class Mute(StoppingRule):
    def done(self, state):
        pass

class Forgets(GMRES):
    def __init__(self):
        super().__init__(99, 99)

    def iterates(self, K, b, precondition):
        for state in super().iterates(K, b, precondition):
            yield KrylovState(state.residual_norm, lambda: b)

class Overshoots(Method):
    def iterates(self, newton):
        point = newton.starting_point()
        yield newton.point_at(point.x, point.y, -point.s, point.z)

class Saddle(System):
    gives = (Trait.AUGMENTED, Trait.SYMMETRIC)

    def matrix(self):
        return sp.block_array([[self.hessian(), self.qp.A.T], [self.qp.A, sp.diags_array(-self.d)]])

    def diagonal(self):
        return np.r_[self.hessian_diagonal(), -self.d]

    def __matmul__(self, u):
        return self.matrix() @ u

class WrongSign(Saddle):
    def recover(self, u, f, g):
        return u[: f.size], u[f.size :]

class WrongDiagonal(Saddle):
    def diagonal(self):
        return abs(super().diagonal())

class Indefinite(Saddle):
    gives = (Trait.SYMMETRIC, Trait.DEFINITE)

class Quartic(Problem):
    def build(self, rng):
        a = rng.random(2)
        return NLP(lambda x: np.sum((x - a) ** 4 + x**2), lambda x: 4 * (x - a) ** 3 + 2 * x, x0=[1, 1], lower=0)

class Unseeded(Problem):
    def build(self, rng):
        return QP(np.random.default_rng().random(3), lower=0)
"""


def install(folder, group, name):
    (folder / group).mkdir()
    (folder / group / "faulty.yaml").write_text(f"_target_: faulty_plugins.{name}")
    (folder / "faulty_plugins.py").write_text(FAULTY)


@pytest.fixture(autouse=True)
def own_path(monkeypatch):
    monkeypatch.setattr(sys, "path", sys.path.copy())


@pytest.mark.parametrize(
    "choice", ["precond=ssor", "stop=long_step", "problem=portfolio", "method=loqo", "system=doubly_augmented"]
)
def test_the_examples_keep_their_contracts(choice):
    check(choice, config_dir=EXAMPLES)


def test_the_examples_work_together():
    qp = pipeline.generate("problem=portfolio", "problem.assets=100", config_dir=EXAMPLES)
    result = pipeline.solve(qp, "precond=ssor", "precond.omega=1.2", "stop=long_step", config_dir=EXAMPLES)
    assert result.status == "optimal"
    assert result.objective == pytest.approx(pipeline.solve(qp).objective, rel=1e-6)
    assert result.x[:100].sum() == pytest.approx(1)
    assert result.details["stop.early"] > 0
    with pytest.raises(pipeline.InputError, match=r"precond\.omega=2 is not valid"):
        pipeline.solve(qp, "precond=ssor", "precond.omega=2", config_dir=EXAMPLES)


def test_an_installed_package_registers_itself(tmp_path, monkeypatch):
    files = {
        "acme/__init__.py": "from plugins.precond.none import Identity\nclass Plain(Identity): pass",
        "acme/conf/__init__.py": "",
        "acme/conf/precond/acme.yaml": "_target_: acme.Plain",
        "acme-1.dist-info/METADATA": "Name: acme\nVersion: 1",
        "acme-1.dist-info/entry_points.txt": "[pipeline.plugins]\nacme = acme.conf",
    }
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(catalogue, "_installed_folders", catalogue._installed_folders.__wrapped__)
    result = pipeline.solve(samples()[0], "precond=acme")
    assert (result.status, result.settings["precond"]["_target_"]) == ("optimal", "acme.Plain")


@pytest.mark.parametrize(
    ("group", "name", "fault"),
    [
        ("precond", "Overwrites", "not change its argument"),
        ("precond", "Nonlinear", "linear"),
        ("precond", "Lopsided", "not symmetric"),
        ("precond", "Negative", "not positive definite"),
        ("stop", "Spends", "uses_trial"),
        ("stop", "Mute", "bool"),
        ("krylov", "Forgets", "K.extend"),
        ("method", "Overshoots", "s > 0"),
        ("system", "WrongSign", "Newton direction"),
        ("system", "WrongDiagonal", "diagonal"),
        ("system", "Indefinite", "not positive definite"),
        ("problem", "Unseeded", "rng"),
    ],
)
def test_a_fault_is_caught(tmp_path, group, name, fault):
    install(tmp_path, group, name)
    with pytest.raises(AssertionError, match=fault):
        check(f"{group}=faulty", config_dir=tmp_path)


@pytest.mark.parametrize("inner", ["krylov=direct", "krylov=minres precond=jacobi", "precond=constraint"])
def test_a_system_with_only_the_abstract_methods_is_the_augmented_one(tmp_path, inner):
    install(tmp_path, "system", "Saddle")
    own, ours = (
        pipeline.solve(samples()[1], f"system={name}", *inner.split(), config_dir=tmp_path)
        for name in ("faulty", "augmented")
    )
    assert own.status == "optimal" and own.outer_iterations == ours.outer_iterations
    assert own.x == pytest.approx(ours.x, abs=1e-6)
    assert own.operator_products > own.inner_iterations + own.outer_iterations


def test_a_nonlinear_problem_is_checked_too(tmp_path):
    install(tmp_path, "problem", "Quartic")
    check("problem=faulty", config_dir=tmp_path)


def test_a_plugin_that_was_never_run_does_not_pass():
    with pytest.raises(AssertionError, match="accepts no test problem"):
        check("precond=block")
