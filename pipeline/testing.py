"""The contract tests that every built-in plugin passes, for use on your own.

from pipeline.testing import check

def test_my_preconditioner():
    check("precond=mine", config_dir="my_plugins")
"""

import json
from collections.abc import Callable, Iterator
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse as sp

from pipeline.config.catalogue import Catalogue
from pipeline.config.compose import Settings, compose
from pipeline.config.keywords import with_keywords
from pipeline.config.options import KINDS
from pipeline.config.pairing import Pairing
from pipeline.config.plan import build, chosen_problem, plan
from pipeline.contracts import (
    NLP,
    QP,
    InnerState,
    InputError,
    InteriorPoint,
    KrylovState,
    NewtonSolver,
    Preconditioner,
    Status,
    System,
    Trait,
    Vector,
)
from pipeline.newton.system import NewtonSystem
from pipeline.solver.solver import Solver

__all__ = ["check", "samples"]

TOL = 1e-6
WATCHED = 3
"""Outer iterations. Later systems are too ill-conditioned to tell a fault from rounding."""


def check(choice: Any, *overrides: str, config_dir: str | Path | None = None, **keywords: Any) -> None:
    """Raise `AssertionError` if `choice` breaks the contract of its kind. It is a class, an object or "precond=mine".

    A part of the solver is watched while it solves each of the `samples` that it accepts, on each Newton system that
    it accepts. One that needs structure is given its problem by overrides or keywords, such as
    "problem=pde", "problem.nc=3". A problem is built twice, and solved. An object is copied for each solve.
    """
    if isinstance(choice, str):
        group, overrides = choice.partition("=")[0], (choice, *overrides)
    else:
        kind = choice if isinstance(choice, type) else type(choice)
        group = next((group for group, bases in KINDS.items() if issubclass(kind, bases)), "")
        choice, keywords = kind.__name__, keywords | {group: choice}
    if group not in ("problem", *_WATCHERS):
        raise InputError(f"check takes a choice of problem, method, system, krylov, precond or stop, not {choice}")
    words, catalogue = with_keywords(overrides, keywords, Catalogue.of(config_dir))
    catalogue = catalogue.copying()
    settings = compose([f"tol={TOL}", *words], catalogue)
    if group == "problem":
        return _check_problem(settings, catalogue)
    names_problem = any(word.startswith("problem") for word in words)
    problems = [build(chosen_problem(settings, catalogue), 0)] if names_problem else samples()
    runs = [(qp, variant) for qp in problems for variant in _on_each_system(settings, qp, catalogue)]
    _require(runs, f"{choice} accepts no test problem: name one that meets its needs, as in problem=pde")
    for qp, variant in runs:
        solver = _planned(variant, catalogue, qp)
        _WATCHERS[group](solver)
        _solve(solver, qp)


def samples() -> list[QP]:
    """Small, well-conditioned problems: an LP, a general QP, a QP with inequalities, and one with bounds only."""
    rng, n, m = np.random.default_rng(0), 8, 3
    A = rng.standard_normal((m, n)) * (rng.random((m, n)) < 0.6) + np.eye(m, n)
    Q = sp.diags_array([-1.0, 3.0, -1.0], offsets=[-1, 0, 1], shape=(n, n))
    c, b = 3 * rng.standard_normal(n), A @ np.ones(n)
    return [
        QP(c, None, A, b, b + np.array([0, 0, 1]), lower=0, upper=3, name="linear"),
        QP(c, Q, A, b, b + np.array([0, 0, np.inf]), lower=np.r_[-np.inf, np.zeros(n - 1)], name="general"),
        QP(c, Q, A, b - 0.5, lower=0, upper=3, name="inequalities"),
        QP(c, Q, lower=0, upper=1, name="bounds"),
    ]


def _on_each_system(settings: Settings, qp: QP | NLP, catalogue: Catalogue) -> Iterator[Settings]:
    given = settings.get("system") or {}
    for name in Pairing(settings | {"problem": None}, qp.facts(), catalogue).alternatives("system"):
        if given.get("_name_", name) == name:
            yield settings | {"system": catalogue.settings("system", name) | given}


def _planned(settings: Settings, catalogue: Catalogue, qp: QP | NLP | None = None) -> Solver:
    solver = plan(settings, catalogue, qp).solver
    if not isinstance(solver, Solver):
        raise InputError("check tests the workbench's own solver, so it takes no peer")
    return solver


def _solve(solver: Solver, qp: QP | NLP) -> None:
    result = solver.solve(qp)
    parts = (solver.system, solver.krylov, solver.precond, solver.stop)
    run = f"{qp} with {', '.join(type(part).__name__ for part in parts if part)}"
    wanted = Status.LOCAL if isinstance(qp, NLP) else Status.OPTIMAL
    _require(result.status == wanted, f"{run} ended as {result.status}: {result.message}")
    try:
        json.dumps(result.details, default=np.generic.item)
    except TypeError:
        raise AssertionError(f"details() must hold numbers and names: {result.details}") from None


def _check_problem(settings: Settings, catalogue: Catalogue) -> None:
    problem = chosen_problem(settings, catalogue)
    qp, again = build(problem, 0), build(chosen_problem(settings, catalogue), 0)
    same = all(map(np.array_equal, _fingerprint(qp), _fingerprint(again)))
    _require(same, "build must draw all its random numbers from rng: one seed gave two problems")
    outline = problem.outline()
    _require(outline is None or set(outline) == qp.facts(), f"outline() must equal the problem's facts, {qp.facts()}")
    _solve(_planned(settings, catalogue), qp)


def _fingerprint(problem: QP | NLP) -> list[Vector]:
    if isinstance(problem, NLP):
        x = problem.start
        return [x, problem.gradient(x), problem.constraints(x), *_fingerprint(problem.outline)]
    v, p = np.random.default_rng(0).standard_normal(problem.n), problem
    return [p.c, p.Q @ v, p.A @ v, p.row_lower, p.row_upper, p.lower, p.upper]


def _watch_preconditioner(solver: Solver) -> None:
    precond: Any = solver.precond
    update, rng, updates = precond.update, np.random.default_rng(0), count()

    def checked_update(system: System) -> None:
        theta, d = system.theta.copy(), system.d.copy()
        update(system)
        _require(
            np.array_equal(theta, system.theta) and np.array_equal(d, system.d), "update must not change the system"
        )
        if next(updates) >= WATCHED or not system.size:
            return
        u, v = rng.standard_normal((2, system.size))
        Pu, Pv = _applied(precond.apply, u), _applied(precond.apply, v)
        _require(
            _close(_applied(precond.apply, 2 * u - v), 2 * Pu - Pv), "apply must be linear, and return a new array"
        )
        if Trait.SYMMETRIC_PRECONDITIONER in precond.gives and Trait.SYMMETRIC in system.gives:
            symmetric = abs(v @ Pu - u @ Pv) <= 1e-6 * (abs(v) @ abs(Pu) + abs(u) @ abs(Pv))
            _require(symmetric, "the preconditioner is not symmetric, as its `gives` says")
        if Trait.DEFINITE_PRECONDITIONER in precond.gives and Trait.SYMMETRIC in system.gives:
            probes = np.vstack([u, v, np.eye(min(system.size, 50), system.size)])
            definite = all(r @ precond.apply(r) > 0 for r in probes)
            _require(definite, "the preconditioner is not positive definite, as its `gives` says")
        if Trait.CONSTRAINT_PRECONDITIONER in precond.gives and Trait.AUGMENTED in system.gives:
            n = system.qp.n
            _require(_close((system @ Pu)[n:], u[n:], 1e-3), "P must have the system's second block row")

    def checked_observe(v: Vector, Kv: Vector) -> None:
        r = np.cos(np.arange(v.size))
        before = np.array(precond.apply(r))
        observe(v, Kv)
        _require(_close(precond.apply(r), before, 1e-12), "observe must not change P during a solve: do that in solved")

    observe, precond.update = precond.observe, checked_update
    if type(precond).observe is not Preconditioner.observe:
        precond.observe = checked_observe


def _applied(apply: Callable[[Vector], Vector], r: Vector, name: str = "apply") -> Vector:
    argument = r.copy()
    z = apply(argument)
    _require(np.array_equal(argument, r), f"{name} must not change its argument")
    _require(np.shape(z) == r.shape and np.isfinite(z).all(), f"{name} must return a finite vector of the same length")
    return z


def _watch_rule(solver: Solver) -> None:
    rule: Any = solver.stop
    done, system = rule.done, solver.system
    if not isinstance(system, NewtonSystem):  # a user's system has no by-products, and so no free trial point
        return

    def checked_done(state: InnerState) -> bool:
        _ = state.constraint_norm  # its first reading takes products
        before, verdict = system.form.operator_products, done(state)
        _require(isinstance(verdict, bool | np.bool_), f"done must return a bool, not {verdict!r}")
        free = system.form.operator_products == before
        flag = "uses_infeasibility" if rule.uses_trial else "uses_trial"
        _require(free, f"a rule that reads state.trial or state.residual must set {flag} = True")
        return verdict

    rule.done = checked_done


def _watch_krylov(solver: Solver) -> None:
    krylov: Any = solver.krylov
    if solver.stop is None:
        return
    solver.stop.uses_trial = solver.stop.uses_infeasibility = True  # so that the by-products are recurred
    iterates, solves = krylov.iterates, count()

    def checked_iterates(K: Any, b: Vector, precondition: Callable[[Vector], Vector]) -> Iterator[KrylovState]:
        original, early = b.copy(), next(solves) < 2 * WATCHED
        for state in iterates(K, b, precondition):
            _require(np.array_equal(b, original), "iterates must not change b")
            if early and (solution := state.solution()) is not None:
                advice = "the solution must be a combination of the vectors K.extend(v), each taken right after K(v)"
                _require(solution.size == K.zero().size, advice)
                u = solution[: b.size]
                _require(_close(solution, np.concatenate([u, *K.system.parts(u)])), advice)
            yield state

    krylov.iterates = checked_iterates


def _watch_method(solver: Solver) -> None:
    method: Any = solver.method
    iterates = method.iterates

    def checked_iterates(newton: NewtonSolver) -> Iterator[InteriorPoint]:
        for point in iterates(newton):
            _require(np.all(point.s > 0) and np.all(point.z > 0), "every iterate must have s > 0 and z > 0")
            vectors = np.r_[point.x, point.y, point.s, point.z]
            yield point
            _require(np.array_equal(vectors, np.r_[point.x, point.y, point.s, point.z]), "an iterate must not change")

    method.iterates = checked_iterates


def _watch_system(solver: Solver) -> None:
    system: Any = solver.system
    if isinstance(system, NewtonSystem):  # a built-in one, which `refresh` and `recover` do not drive
        return
    refresh, rng, updates = system.refresh, np.random.default_rng(0), count()

    def checked_refresh() -> None:
        refresh()
        if next(updates) >= WATCHED or not system.size:
            return
        qp, units = system.qp, np.eye(system.size)
        K = np.array([_applied(system.__matmul__, unit, "the product") for unit in units]).T
        if qp.has_entries:
            _require(_close(system.matrix() @ units, K), "matrix() must agree with the product")
            _require(_close(system.diagonal(), np.diag(K)), "diagonal() must agree with the product")
        _require(Trait.SYMMETRIC not in system.gives or _close(K.T, K), "the system is not symmetric, as `gives` says")
        definite = Trait.DEFINITE not in system.gives or np.linalg.eigvalsh(K)[0] > -1e-12 * np.abs(K).max()
        _require(definite, "the system is not positive definite, as `gives` says")
        dx, dy = rng.standard_normal(qp.n), rng.standard_normal(qp.m)
        f, g = qp.Q @ dx + system.theta * dx - qp.A.T @ dy, qp.A @ dx + system.d * dy
        found = system.recover(np.linalg.solve(K, system.right_hand_side(f, g)), f, g)
        _require(_close(np.concatenate(found), np.r_[dx, dy], 1e-3), "recover must give the Newton direction")

    system.refresh = checked_refresh


_WATCHERS = {
    "method": _watch_method,
    "system": _watch_system,
    "krylov": _watch_krylov,
    "precond": _watch_preconditioner,
    "stop": _watch_rule,
}


def _close(found: Vector, expected: Vector, tolerance: float = 1e-5) -> bool:
    return bool(np.linalg.norm(found - expected) <= tolerance * np.linalg.norm(expected))


def _require(holds: Any, message: str) -> None:
    """Unlike `assert`, it survives `python -O`."""
    if not holds:
        raise AssertionError(message)
