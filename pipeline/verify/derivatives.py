"""The check of an NLP's derivatives against differences."""

import numpy as np

from pipeline.contracts import NLP, InputError, Vector
from pipeline.contracts.nlp import MARGIN
from pipeline.verify.differences import Map

STEPS = (1e-5, 1e-3, 1e-7)
"""Relative to x. A derivative is wrong only if every step says so."""
AGREEMENT, ROUNDING = 1e-4, 1e-14
ONE_BY_ONE, RANDOM = 100, 3
"""Up to so many variables each is moved alone. Beyond, all are moved along a few random directions."""


def check_derivatives(nlp: NLP, start: Vector, units: Vector) -> None:
    """Raise `InputError`, naming the first entry that is wrong. The point is moved, as zeros in x0 hide mistakes."""
    rng = np.random.default_rng(0)
    room = np.minimum(start - nlp.lower, nlp.upper - start)
    x = start + rng.uniform(-0.5, 0.5, nlp.n) * np.minimum(room, MARGIN * units)
    sizes, y = np.minimum(0.4 * room / max(STEPS), units), rng.uniform(0.5, 1.5, nlp.m)
    gradient, J = nlp.gradient(x), nlp.jacobian(x)
    checks: list[tuple[str, Map, Map]] = [
        ("gradient", lambda x: np.array([nlp.objective(x)]), lambda v: np.array([gradient @ v])),
        ("jacobian", nlp.constraints, lambda v: J @ v),
    ]
    if nlp.has_hessian:
        H = nlp.hessian(x, y)
        checks.append(("hessian", lambda x: nlp.gradient(x) - nlp.jacobian(x).T @ y, lambda v: H @ v))
    for name, function, derivative in checks:
        if nlp.n > ONE_BY_ONE:
            for _ in range(RANDOM):
                _compare(name, function, derivative, x, sizes * rng.standard_normal(nlp.n).clip(-1, 1))
        else:
            for j in np.flatnonzero(sizes):
                _compare(name, function, derivative, x, sizes * (np.arange(nlp.n) == j))
    v = rng.standard_normal(nlp.n)
    if abs(y @ (J @ v) - v @ (J.T @ y)) > AGREEMENT * (y @ np.abs(J @ v)):
        raise InputError("jacobian is wrong: its operator's rmatvec is not the transpose of its matvec")


def _compare(name: str, function: Map, derivative: Map, x: Vector, v: Vector) -> None:
    """Where v moves several variables, it is halved until the one at fault is found."""
    given, wrong, estimates = derivative(v), np.True_, []
    for step in STEPS:
        ahead, behind = function(x + step * v), function(x - step * v)
        estimates.append(estimate := (ahead - behind) / (2 * step))
        noise = ROUNDING * (np.abs(ahead) + np.abs(behind) + 1e-2 * np.abs(given).max(initial=0.0)) / step
        wrong = wrong & ~(np.abs(given - estimate) <= AGREEMENT * np.abs(estimate) + noise) & np.isfinite(estimate)
        if not wrong.any():
            return
    moved, i = np.flatnonzero(v), int(np.argmax(wrong))
    if moved.size > 1:
        first = np.arange(v.size) < moved[moved.size // 2]
        for half in (first, ~first):
            _compare(name, function, derivative, x, v * half)
        return
    j = moved[0]
    entry = f"{j}" if name == "gradient" else f"{i}, {j}"
    hint = ". It must be that of f(x) - y'c(x)" if name == "hessian" else ""
    raise InputError(
        f"{name}[{entry}] is {given[i] / v[j]:.6g} near x0, but differences give {estimates[0][i] / v[j]:.6g}{hint}"
    )
