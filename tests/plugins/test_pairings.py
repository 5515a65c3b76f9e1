"""Every pairing of system, Krylov method, preconditioner and rule, and the defaults that follow from one choice."""

from functools import cache
from itertools import product

import numpy as np
import pytest

import pipeline
from pipeline import QP
from pipeline.config.catalogue import Catalogue
from pipeline.config.compose import compose
from pipeline.config.pairing import Pairing
from pipeline.config.plan import plan
from pipeline.contracts import PairingError
from pipeline.testing import samples

GROUPS = ("system", "krylov", "precond", "stop")
LP, GENERAL, *_ = samples()
PROBLEMS = {  # each with its optimum
    "lp": (QP([-1, -2, 1], A=[[1, 1, 1], [1, -1, 0]], row_lower=[-np.inf, -1], row_upper=[4, 2], lower=0), -6.5),
    "qp": (QP([-3, 0, 1], [[2, 1, 0], [1, 2, 0], [0, 0, 0]], [[1, 1, 1]], 1, 1, lower=[0, -np.inf, 0]), -3.0),
}


class Unchanging(Catalogue):
    files = cache(Catalogue.files)


@pytest.mark.parametrize(("problem", "system"), [*product(["lp"], Catalogue().files("system")), ("qp", "augmented")])
def test_each_pairing_is_refused_with_a_reason_or_ends_honestly(problem, system, monkeypatch):
    monkeypatch.setattr(Pairing, "_remedies", lambda self: "")  # a search of its own, for each of thousands
    (qp, optimum), catalogue = PROBLEMS[problem], Unchanging()
    base = compose(["tol=1e-5", "max_iter=20", "threads=1", "method=mehrotra", "presolve=false"], catalogue)
    statuses = []
    for names in product([system], *map(catalogue.files, GROUPS[1:])):
        chosen = {group: catalogue.settings(group, name) for group, name in zip(GROUPS, names, strict=True)}
        if "max_iter" in chosen["krylov"]:
            chosen["krylov"]["max_iter"] = 30
        try:
            solver = plan(base | chosen, catalogue, qp).solver
        except PairingError as refusal:
            assert " needs " in str(refusal), names
            continue
        result = solver.solve(qp)
        statuses.append(result.status)
        assert result.status in ("optimal", "inaccurate", "max_iter", "stalled", "numerical_error"), names
        if result.status == "optimal":
            assert result.objective == pytest.approx(optimum, rel=1e-4), names
            assert np.abs(qp.Q @ result.x + qp.c - qp.A.T @ result.y - result.z).max() < 1e-4, names
    assert statuses.count("optimal") > 0.9 * len(statuses)


@pytest.mark.parametrize(
    ("qp", "named", "resolved"),
    [
        (LP, "precond=ichol stop=natural", "normal cg ichol natural"),
        (GENERAL, "precond=ichol stop=natural", "augmented minres ichol natural"),
        (LP, "stop=natural", "normal cg ichol natural"),
        (GENERAL, "stop=natural", "augmented minres schur natural"),
        (GENERAL, "precond=constraint", "augmented ppcg constraint auto"),
        (GENERAL, "krylov=ppcg", "augmented ppcg constraint auto"),
        (GENERAL, "krylov=sqmr", "augmented sqmr constraint auto"),
        (GENERAL, "krylov=gmres", "augmented gmres constraint auto"),
        (GENERAL, "precond=triangular", "augmented gmres triangular auto"),
        (LP, "precond=splitting", "normal cg splitting auto"),
    ],
)
def test_defaults_follow_from_what_is_named(qp, named, resolved):
    result = pipeline.solve(qp, *named.split())
    assert [result.settings[group]["_name_"] for group in GROUPS] == resolved.split()
    assert result.status == "optimal"


@pytest.mark.parametrize(
    "named",
    [
        "krylov=cg precond=ichol stop=natural",
        "krylov=minres precond=augmented_lagrangian",
        "krylov=ppcg stop=natural",
        "krylov=sqmr precond.sparsify=0.1",
        "krylov=gmres precond=triangular stop=progress",
        "krylov=bicgstab precond=splitting stop=forcing",
    ],
)
def test_problems_without_rows_bounds_rank_or_optimum(named):
    cases = [
        (QP([1, -1], lower=0, upper=1), "optimal"),
        (QP([1, 1], A=[[1, 1], [1, -1]], row_lower=1, row_upper=1), "optimal"),
        (QP([1, 2], A=[[1, 1], [2, 2]], row_lower=[1, 2], row_upper=[1, 2], lower=0), "optimal"),
        (QP([1, 1], A=[[1, 1], [1, 2]], row_lower=[3, -np.inf], row_upper=[np.inf, 1], lower=0), "infeasible"),
        (QP([-1, 0], A=[[1, -1]], row_upper=1, lower=0), "unbounded"),
    ]
    for qp, status in cases:
        assert pipeline.solve(qp, *named.split(), "presolve=false").status == status
