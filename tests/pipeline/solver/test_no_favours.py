"""A subclass of a built-in part, or a copy of its source in another module, gives the iterates of the original."""

import ast
import inspect
import sys
from pkgutil import resolve_name
from types import ModuleType

import numpy as np
import pytest
from planted import planted

import pipeline
from pipeline import NLP, QP
from pipeline.config.built_in import built_in
from pipeline.config.catalogue import Catalogue
from pipeline.methods.mehrotra import Mehrotra

BOX = QP([-1, 3, -9, 1], np.diag([2.0, 3, 4, 5]), [[1, 1, 1, 1]], row_upper=1, lower=0, upper=0.7)
LASSO = pipeline.generate("problem=sparco", "problem.id=2")
QUARTIC = NLP(lambda x: np.sum(x**4 - x), lambda x: 4 * x**3 - 1, x0=[1.0, 2.0], lower=0.7)
TOMO = pipeline.generate("problem=tomo", "problem.q=8")
PROBLEMS = {"matrixfree": [LASSO], "pdncg": [LASSO], "sqp": [QUARTIC], "barrier": [QUARTIC, BOX]}
PROBLEMS |= {
    "halpern": [planted(1)[0]],
    "mehrotra": [planted(1)[0], TOMO],
    "auto": [planted(1)[0], pipeline.generate("problem=qap", "problem.n=9")],
}
PARTS = [(group, name) for group, name in sorted(built_in()) if group in ("method", "krylov", "system")]
PARTS.remove(("krylov", "petsc"))  # optional, and checked in tests/plugins/petsc


def subclass(original, monkeypatch):
    return type("Mine", (original,), {})


def copy(original, monkeypatch):
    """The class's statement, run again among the names that its module has."""
    module = ModuleType("users_copy")
    vars(module).update(vars(inspect.getmodule(original)), __name__=module.__name__)
    monkeypatch.setitem(sys.modules, module.__name__, module)
    exec(compile(ast.parse(inspect.getsource(original)), module.__name__, "exec"), vars(module))
    twin = getattr(module, original.__name__)
    assert not issubclass(twin, original)
    return twin


def trace(result):
    rows = [row | {"seconds": 0} for row in result.history]
    return (
        result.status,
        rows,
        result.x.tolist(),
        [(stage["name"], stage["outcome"]) for stage in result.details["stages"]],
    )


@pytest.mark.parametrize(("group", "name"), PARTS)
def test_the_same_iterates(group, name, monkeypatch):
    target, options = built_in()[group, name]
    prefer = Catalogue().settings(group, name).get("prefer", {})  # a part of its YAML file, and not of its class
    for qp in PROBLEMS.get(name, [BOX]):
        original = pipeline.solve(qp, f"{group}={name}", max_iter=12, threads=1, seed=3)
        others = {other: original.settings[other]["_name_"] for other in prefer if original.settings[other]}
        assert original.outer_iterations > 1
        for kind in (subclass, copy):
            own = kind(resolve_name(target), monkeypatch)(**options)
            assert trace(pipeline.solve(qp, **{group: own}, **others, max_iter=12, threads=1, seed=3)) == trace(
                original
            )


def test_the_shortcuts_go_by_the_traits():
    class Plain(Mehrotra):
        gives = (pipeline.contracts.Trait.INTERIOR,)

    own, qp = Plain(**built_in()["method", "mehrotra"].options), planted(1)[0]
    assert pipeline.solve(qp).outer_iterations < pipeline.solve(qp, method=own).outer_iterations
    assert pipeline.solve(TOMO).operator_products < pipeline.solve(TOMO, method=own).operator_products


def test_no_product_is_recurred_along_a_direction_that_the_method_has_changed():
    errors = []

    class Damped(Mehrotra):
        def _corrected(self, newton, predictor):
            point = newton.point
            errors.append(np.abs(point.products.Qx - newton.qp.Q @ point.x).max() / np.abs(point.products.Qx).max())
            direction, steps = super()._corrected(newton, predictor)
            direction.x *= 0.9
            return direction, steps

    pipeline.solve(TOMO, method=Damped(**built_in()["method", "mehrotra"].options), max_iter=6)
    assert len(errors) == 6 and max(errors) < 1e-12


def test_the_parts_that_a_solve_builds_have_the_defaults_that_a_user_gets():
    for (group, name), (target, options) in built_in().items():
        settings = Catalogue().settings(group, name)
        settings.pop("prefer", None)
        assert repr(sorted(settings.items())) == repr(sorted({**options, "_name_": name, "_target_": target}.items()))
