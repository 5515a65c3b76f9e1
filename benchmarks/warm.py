"""Warm starts on Maros and Mészáros's QPs, and a controller that solves one problem again and again."""

import time
from argparse import Namespace
from collections.abc import Callable

import numpy as np
import piqp
import scipy.sparse as sp

import pipeline
import problems
from benchmarks.common import arguments, model_file, references, table, target
from pipeline import QP, Result
from pipeline.config.workspace import with_vectors
from pipeline.solver.advice import PROVED

CHANGE = 1e-3


def changed(qp: QP, what: str) -> QP:
    """Each entry moves by a random share of up to `CHANGE`. The two sides of a bound move as one."""
    columns, rows = np.split(1 + CHANGE * np.random.default_rng(0).uniform(-1, 1, qp.n + qp.m), [qp.n])
    if what == "c":
        return with_vectors(qp, c=columns * qp.c)
    bounds = {"lower": columns, "upper": columns, "row_lower": rows, "row_upper": rows}
    return with_vectors(qp, **{name: factors * getattr(qp, name) for name, factors in bounds.items()})


def iterations(result: Result) -> int:
    """With those of an attempt that was given up, and of searches for a certificate."""
    return result.outer_iterations + result.details["search_iterations"]


def collection(args: Namespace) -> None:
    """A problem whose c is zero does not change, and one that takes no iteration has none to save."""
    folder, cases, lost = args.data / "maros_meszaros", {"c": [], "bounds": []}, []
    for name, row in references(folder).items():
        if args.quick and int(row["columns"]) > 10:
            continue
        qp = problems.read(model_file(folder, name))
        earlier = pipeline.solve(qp, threads=args.threads)
        for what in cases if qp.c.any() else ["bounds"]:
            cold, warm = (pipeline.solve(changed(qp, what), threads=args.threads, start=s) for s in (None, earlier))
            agrees = cold.status != "optimal" or abs(warm.objective - cold.objective) <= 1e-6 * (
                1 + abs(cold.objective)
            )
            if cold.status in PROVED and not (warm.status == cold.status and agrees):
                lost.append(f"{name} ({what})")
            if iterations(cold):
                cases[what].append((iterations(warm), iterations(cold), warm.details.get("start", "warm") != "warm"))
    rows = []
    for what, found in cases.items():
        warm, cold, given_up = np.array(found).T
        rows.append((what, len(found), np.mean(warm / cold), warm.sum(), cold.sum(), sum(warm > cold), given_up.sum()))
    table(["changed", "problems", "mean share", "warm iterations", "cold", "took more", "given up"], rows)
    for what, _, share, *_ in rows:
        target(f"after a change of {what}, a warm start takes at most 0.6 of the iterations", share, share <= 0.6)
    target("no solve is lost", lost, not lost)


def controller(steps: int = 30) -> QP:
    """A chain of six masses and springs, with three bounded forces. The first 12 rows of A fix the initial state."""
    springs, size = np.eye(6, k=1) + np.eye(6, k=-1) - 2 * np.eye(6), 12 * (steps + 1)
    F = np.eye(12) + 0.1 * np.block([[0.1 * springs, np.eye(6)], [springs, np.zeros((6, 6))]])
    G, later = 0.1 * np.eye(12, 6, -6)[:, ::2], sp.eye_array(steps + 1, k=-1, format="csc")
    A = sp.hstack([sp.eye_array(size) - sp.kron(later, F), -sp.kron(later[:, :steps], G)])
    weights, limits = (np.repeat(pair, [size, 3 * steps]) for pair in ([1.0, 0.1], [4.0, 0.5]))
    b = np.r_[1.0, -1.0, 0.5, 1.0, -0.5, 1.0, np.zeros(size - 6)]
    return QP(0 * weights, sp.diags_array(weights), A, b, b, -limits, limits)


def sides_of_steps(qp: QP, states: int, kind: str, steps: int) -> list[np.ndarray]:
    """The right-hand side of each step, whose first rows fix the initial state. The first variables are the states."""
    rng, first, found = np.random.default_rng(0), qp.row_lower[:states], [qp.row_lower]
    while len(found) <= steps:
        noise = rng.standard_normal(states)
        if kind == "closed loop":  # the state that was planned for the next step, with a disturbance
            state = pipeline.solve(with_vectors(qp, row_lower=found[-1], row_upper=found[-1])).x[states : 2 * states]
            state = state + 0.05 * noise
        else:
            state = (
                first * (1 + 0.1 * noise)
                if kind == "10 % about the first"
                else np.abs(first).max() * rng.uniform(-1, 1, states)
            )
        found.append(np.r_[state, qp.row_lower[states:]])
    return found[1:]


def control_loop(args: Namespace) -> None:
    """Both solvers have solved the first problem before their clocks start. Each loop is timed three times."""
    qp, rows = problems.read(args.controller) if args.controller else controller(), []
    workspace, rival = pipeline.Workspace(qp, threads=args.threads), piqp.SparseSolver()
    for name in ("eps_abs", "eps_rel", "eps_duality_gap_abs", "eps_duality_gap_rel"):
        setattr(rival.settings, name, 1e-8)
    rival.setup(sp.csc_matrix(qp.Q), qp.c, sp.csc_matrix(qp.A), qp.row_lower, x_l=qp.lower, x_u=qp.upper)

    def ours(b: np.ndarray) -> float:
        result = workspace.solve(row_lower=b, row_upper=b)
        return result.objective if result.status == "optimal" else np.nan

    def theirs(b: np.ndarray) -> float:
        rival.update(b=b)
        return rival.result.info.primal_obj + qp.offset if rival.solve() == piqp.PIQP_SOLVED else np.nan

    def timed(step: Callable[[np.ndarray], float], sides: list[np.ndarray]) -> tuple[float, list[float]]:
        step(qp.row_lower)
        start = time.perf_counter()
        objectives = list(map(step, sides))
        return 1e3 * (time.perf_counter() - start) / len(sides), objectives

    for kind in ("closed loop", "10 % about the first", "unrelated"):
        sides = sides_of_steps(qp, args.states, kind, 3 if args.quick else 100)
        (mine, found), (peer, known) = (sorted(timed(step, sides) for _ in range(3))[1] for step in (ours, theirs))
        np.testing.assert_allclose(found, known, rtol=1e-6, equal_nan=False)
        rows.append((kind, mine, peer, mine / peer))
    table(["initial states", "ms a step in a Workspace", "PIQP with update", "ratio"], rows)
    for kind, *_, ratio in rows:
        target(f"{kind}: at most twice PIQP's time", ratio, ratio <= 2)


PARTS = {"collection": collection, "control": control_loop}

if __name__ == "__main__":
    parser = arguments(__doc__, data=True)
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=list(PARTS))
    parser.add_argument("--controller", metavar="FILE", help="a model of equations and bounds, in place of ours")
    parser.add_argument("--states", type=int, default=12, help="its rows that fix the initial state (default: 12)")
    args = parser.parse_args()
    for part in args.parts:
        PARTS[part](args)
