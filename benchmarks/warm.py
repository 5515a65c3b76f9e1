"""Warm starts on Maros and Mészáros's QPs, and a controller that solves one problem again and again."""

import time
from argparse import Namespace

import numpy as np
import scipy.sparse as sp

import pipeline
import problems
from benchmarks import peers
from benchmarks.common import arguments, model_file, references, table, target
from pipeline import QP, Result
from pipeline.config.workspace import with_vectors
from pipeline.solver.advice import VERDICTS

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
            if cold.status in VERDICTS and not (warm.status == cold.status and agrees):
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


def controller(steps: int = 60) -> tuple[QP, np.ndarray, np.ndarray]:
    """A chain of four masses and springs, with bounded forces. The first rows of A fix the initial state."""
    springs = np.eye(4, k=1) + np.eye(4, k=-1) - 2 * np.eye(4)
    F = np.eye(8) + 0.1 * np.block([[0.1 * springs, np.eye(4)], [springs, np.zeros((4, 4))]])
    G = 0.1 * np.eye(8, 4, -4)[:, ::3]
    A = sp.hstack([sp.eye_array(8 * steps) - sp.kron(sp.eye_array(steps, k=-1), F), -sp.kron(sp.eye_array(steps), G)])
    weights, limits = (np.repeat(pair, [8 * steps, 2 * steps]) for pair in ([1.0, 0.1], [4.0, 0.5]))
    return QP(0 * weights, sp.diags_array(weights), A, 0, 0, -limits, limits), F, G


def control_loop(args: Namespace) -> None:
    qp, F, G = controller()
    state, spent = np.r_[1.0, -1.0, 0.5, 1.0, np.zeros(4)], {"solve": [], "Workspace": [], "PIQP": []}
    workspace = pipeline.Workspace(qp, threads=args.threads)
    for _ in range(3 if args.quick else 100):
        sides = np.r_[F @ state, np.zeros(qp.m - 8)]
        vectors = {"row_lower": sides, "row_upper": sides}
        qp, times = with_vectors(qp, **vectors), [time.perf_counter()]
        cold, times = pipeline.solve(qp, threads=args.threads), [*times, time.perf_counter()]
        warm, times = workspace.solve(**vectors), [*times, time.perf_counter()]
        peer = peers.piqp(qp)
        assert cold.status == warm.status == "optimal" and peer.optimal
        for name, seconds, count in zip(
            spent, (*np.diff(times), peer.seconds), (iterations(cold), iterations(warm), peer.iterations), strict=True
        ):
            spent[name].append((1e3 * seconds, count))
        state = F @ state + G @ warm.x[qp.m : qp.m + 2]
    table(["each step", "ms", "iterations"], [(name, *np.mean(found, axis=0)) for name, found in spent.items()])


PARTS = {"collection": collection, "control": control_loop}

if __name__ == "__main__":
    parser = arguments(__doc__, data=True)
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=list(PARTS))
    args = parser.parse_args()
    for part in args.parts:
        PARTS[part](args)
