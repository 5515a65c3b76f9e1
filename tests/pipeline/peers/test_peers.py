"""Each peer is handed the right problem, and only our verifier calls its answer optimal."""

import sys
import time
from dataclasses import dataclass

import numpy as np
import pytest

import pipeline
import problems
from pipeline import QP, InputError, Status
from pipeline.contracts import Trait
from pipeline.peers import Answer, Peer
from pipeline.peers.peer import claim_in
from pipeline.records import read_run
from pipeline.testing import samples

LP, _, _, BOXED = samples()
MAXIMIZED = QP([1, 2], A=[[1, 1], [1, 0]], row_upper=[4, np.inf], lower=[0, 0], upper=[9, 1], offset=3, maximize=True)
GENERAL = ["highs", "clarabel", "piqp", "scs", "osqp", "pdlp"]


@dataclass
class Boaster(Peer):
    """Says that zero is optimal, or whatever else it is told to."""

    claim: str = "optimal"
    sleep: float = 0

    def solve(self, task):
        time.sleep(self.sleep)
        return Answer(np.zeros(task.qp.n), claim=Status(self.claim))


@pytest.mark.parametrize("peer", [*GENERAL, "lbfgsb"])
def test_a_peer_finds_our_solution(peer):
    for qp in [BOXED] if peer == "lbfgsb" else [*samples(), MAXIMIZED]:
        if peer == "pdlp" and Trait.DIAGONAL_Q not in qp.facts():
            with pytest.raises(InputError, match="diagonal"):
                pipeline.solve(qp, peer=peer)
            continue
        ours, theirs = pipeline.solve(qp), pipeline.solve(qp, peer=peer)
        assert theirs.status == "optimal" and theirs.solve_seconds > 0 and theirs.settings["krylov"] is None
        assert theirs.objective == pytest.approx(ours.objective, rel=1e-7)
        for name in "xyz":
            assert getattr(theirs, name) == pytest.approx(getattr(ours, name), abs=1e-5)


@pytest.mark.parametrize("method", ["simplex", "ipx", "hipo", "pdlp", "hipdlp"])
def test_the_methods_of_highs(method):
    result = pipeline.solve(LP, "peer=highs", f"peer.method={method}", tol=1e-6)
    assert (result.status, result.details["peer.method"]) == ("optimal", method) and result.outer_iterations


def test_pdlp_takes_a_diagonal_q_and_its_options():
    lp, qp = (
        pipeline.generate("problem=flow", "problem.nodes=30", f"problem.cost={c}") for c in ("linear", "quadratic")
    )
    assert pipeline.solve(qp, peer="pdlp").objective == pytest.approx(pipeline.solve(qp).objective, rel=1e-7)
    assert pipeline.solve(lp, peer="pdlp", scaling=False).objective != pipeline.solve(lp, peer="pdlp").objective
    plain, presolved = (pipeline.solve(MAXIMIZED, peer="pdlp", presolve=wanted) for wanted in (False, True))
    assert presolved.status == "optimal" and presolved.outer_iterations == 0 < plain.outer_iterations
    with pytest.raises(InputError, match="only for an LP"):
        pipeline.solve(qp, peer="pdlp", presolve=True)


@pytest.mark.parametrize("peer", ["fista", "spgl1", {"_name_": "fista", "lipschitz": 200, "restart": False}])
def test_a_lasso_peer_certifies_its_gap(peer):
    rng = np.random.default_rng(0)
    qp = problems.l1_least_squares(rng.standard_normal((20, 50)), rng.standard_normal(20), 2.0)
    result = pipeline.solve(qp, peer=peer, tol=1e-6)
    assert result.status == "optimal" and result.operator_products > 10
    assert result.objective == pytest.approx(pipeline.solve(qp, peer="none").objective, rel=1e-6)


def test_a_claim_is_not_believed():
    result = pipeline.solve(LP, peer=Boaster())
    assert result.status == "inaccurate" and result.primal_residual > 0.1
    for claim in ("infeasible", "unbounded"):
        assert pipeline.solve(LP, peer=Boaster(claim)).status == "numerical_error"


@pytest.mark.parametrize("peer", GENERAL)
def test_a_true_claim_gets_its_certificate(peer):
    result = pipeline.solve(QP([1, 2], A=[[1, 1]], row_upper=[-1], lower=0), peer=peer)
    assert result.status == "infeasible" and result.certificate
    assert pipeline.solve(QP([-1, 2], A=[[1, 1]], row_lower=[1], lower=0), peer=peer).status == "unbounded"
    assert pipeline.solve(QP([1], lower=2, upper=1), peer=peer).status == "infeasible"


def test_without_an_objective_any_feasible_point_is_optimal():
    qp = QP([0, 0], A=[[1, 1]], row_lower=1, row_upper=1, lower=0)
    assert pipeline.solve(qp, peer="piqp", tol=1e-6).status == "optimal"


def test_a_loose_peer_is_tightened_unless_its_tolerance_is_named():
    class Loose(Peer):
        def solve(self, task):
            return Answer([1 + 50 * task.tol])

    qp = QP([-1], [[1]])
    result = pipeline.solve(qp, peer=Loose)
    assert (result.status, result.details["peer.tol"]) == ("optimal", 1e-10) and result.details["choices"]
    result = pipeline.solve(LP, "peer=scs", "peer.tol=1e-2")
    assert result.status == "inaccurate" and max(result.primal_residual, result.dual_residual, result.gap) > 1e-8


@pytest.mark.parametrize("peer", [*GENERAL, "lbfgsb"])
def test_max_iter_takes_effect(peer):
    assert pipeline.solve(BOXED if peer == "lbfgsb" else LP, peer=peer, max_iter=1).status == "max_iter"


def test_the_default_max_iter_holds_only_if_it_is_given():
    class Counting(Peer):
        honours = ("max_iter",)

        def solve(self, task):
            return Answer(iterations=task.max_iter or -1)

    assert pipeline.solve(LP, peer=Counting).outer_iterations == -1
    assert pipeline.solve(LP, peer=Counting, max_iter=200).outer_iterations == 200
    with pytest.raises(InputError, match="max_iter cannot take effect"):
        pipeline.solve(LP, peer=Boaster(), max_iter=200)


def test_either_certificate_confirms_a_claim_of_one_or_the_other():
    class Unsure(Peer):
        def solve(self, task):
            return Answer(claim=claim_in(words := "Primal infeasible or unbounded"), words=words)

    assert pipeline.solve(QP([-1], lower=0), peer=Unsure).status == "unbounded"


def test_a_peer_that_cannot_stop_is_stopped():
    assert pipeline.solve(QP(np.ones(20_000), lower=0), peer=Boaster(sleep=60), time_limit=0.01).status == "time_limit"


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("peer=highs precond=ichol", "precond cannot take effect"),
        ("peer=piqp presolve=true nonconvex=true", "nonconvex and presolve cannot take effect"),
        ("peer=scs diagnostics.ritz=true", "diagnostics cannot"),
        ("peer=lbfgsb", "needs a problem with bounds only"),
        ("peer=fista", "needs an l1"),
        ("peer=highs peer.method=qpasm", "is for QPs"),
        ("peer=highs peer.method=simplex peer.crossover=true", "only with"),
        ("peer=scs peer.linear_solver=lu", "qdldl"),
        ("peer.method=ipx", "needs a peer"),
        ("peer=gurobi", "Valid: clarabel"),
    ],
)
def test_refusals(words, cause):
    with pytest.raises(InputError, match=cause):
        pipeline.solve(LP, *words.split())


def test_a_missing_package_is_skipped(cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "clarabel", None)
    shown = cli("problem=qpband", "problem.n=4", "peer=clarabel", "hydra.run.dir=run")
    assert shown.status == 1 and read_run("run").status == "skipped" and "pip install clarabel" in shown.out


def test_a_peers_run_is_recorded_and_repeated(cli):
    assert cli("problem=qpband", "problem.n=4", "peer=piqp", "hydra.run.dir=run").status == 0
    assert cli("rerun", "run", "hydra.run.dir=again").status == 0
    first, second = read_run("run"), read_run("again")
    assert first.params["max_iter"] is None
    assert (first.params["peer"], first.objective) == ("piqp", second.objective) and first.details["peer.version"]


@pytest.mark.parametrize(
    ("words", "claim"),
    [
        ("AlmostSolved", "inaccurate"),
        ("PIQP_UNSOLVED", "numerical_error"),
        ("solved (inaccurate - reached time_limit_secs)", "time_limit"),
        ("Primal infeasible or unbounded", "infeasible"),
    ],
)
def test_claims(words, claim):
    assert claim_in(words) == claim
