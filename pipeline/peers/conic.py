"""Clarabel, SCS and OSQP, which take the bounds as further rows."""

import ctypes
import io
import math
import sys
from contextlib import redirect_stdout
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.sparse as sp

from pipeline.contracts import QP, Fraction, InputError, Matrix, Vector
from pipeline.peers.peer import Answer, Peer, Task, claim_in


class Stacked:
    """The rows and then the bounds, as lower ≤ Gx ≤ upper with G = [A; I]. `P` is the upper triangle of Q."""

    def __init__(self, qp: QP) -> None:
        self.G, self.P, self.m = sp.vstack([qp.A, sp.eye_array(qp.n)], format="csr"), _csc(sp.triu(qp.Q)), qp.m
        self.lower, self.upper = np.r_[qp.row_lower, qp.lower], np.r_[qp.row_upper, qp.upper]
        self.pick = sp.eye_array(self.lower.size, format="csr")

    def cone(self) -> tuple[Matrix, Vector, int]:
        """A and b of Ax + s = b, and how many of s are zero. Those come first, and the rest are nonnegative."""
        equal = self.lower == self.upper
        below, above = ~equal & np.isfinite(self.lower), ~equal & np.isfinite(self.upper)
        self.pick = sp.vstack([self.pick[equal], -self.pick[below], self.pick[above]])
        b = np.r_[self.upper[equal], -self.lower[below], self.upper[above]]
        return _csc(self.pick @ self.G), b, int(equal.sum())

    def intervals(self) -> tuple[Matrix, Vector, Vector]:
        """Without the rows that are free."""
        kept = np.isfinite(self.lower) | np.isfinite(self.upper)
        self.pick = self.pick[kept]
        return _csc(self.G[kept]), self.lower[kept], self.upper[kept]

    def multipliers(self, dual: Any) -> tuple[Vector, Vector]:
        """Our y and z, from the multipliers of the rows that were handed over."""
        both = -(self.pick.T @ np.asarray(dual, dtype=float)[: self.pick.shape[0]])
        return both[: self.m], both[self.m :]


@dataclass
class Clarabel(Peer):
    """Clarabel: an interior point method on the homogeneous embedding, with a factorization."""

    tol: Fraction | None = None

    package, honours, keeps_time = "clarabel", ("max_iter", "scaling"), True

    def solve(self, task: Task) -> Answer:
        import clarabel

        form, settings = Stacked(task.qp), clarabel.DefaultSettings()
        A, b, zeros = form.cone()
        cones = [clarabel.ZeroConeT(zeros), clarabel.NonnegativeConeT(b.size - zeros)]
        settings.verbose, settings.max_threads, settings.time_limit = False, task.threads, task.time_limit or math.inf
        settings.tol_feas = settings.tol_gap_abs = settings.tol_gap_rel = task.tol
        settings.equilibrate_enable = task.scaling is not False
        if task.max_iter is not None:
            settings.max_iter = task.max_iter
        with task.timed():
            found = clarabel.DefaultSolver(form.P, task.qp.c, A, b, cones, settings).solve()
        words = str(found.status)
        return Answer(np.array(found.x), *form.multipliers(found.z), claim_in(words), words, found.iterations)


@dataclass
class SCS(Peer):
    """SCS: operator splitting on the homogeneous embedding."""

    linear_solver: str = "auto"
    tol: Fraction | None = None

    package, honours, keeps_time = "scs", ("max_iter", "scaling"), True

    def solve(self, task: Task) -> Answer:
        import scs

        if self.linear_solver not in (valid := [kind.value for kind in scs.LinearSolver]):
            raise InputError(f"peer.linear_solver={self.linear_solver} is not valid: it must be {' or '.join(valid)}")
        form = Stacked(task.qp)
        A, b, zeros = form.cone()
        if not b.size:  # it needs a row
            A, b = _csc(sp.csr_array((1, task.qp.n))), np.ones(1)
        data, cones = {"P": form.P, "A": A, "b": b, "c": task.qp.c}, {"z": zeros, "l": b.size - zeros}
        settings = {"eps_abs": task.tol, "eps_rel": task.tol, "normalize": task.scaling is not False, "verbose": False}
        settings |= {"time_limit_secs": task.time_limit or 0.0, "max_iters": task.most_first_order_iterations}
        one = _csc(sp.eye_array(1))  # the linear solver is loaded at its first use
        scs.SCS({"A": one, "b": np.ones(1), "c": np.ones(1)}, {"z": 1}, linear_solver=self.linear_solver, verbose=False)
        with task.timed():
            found = scs.SCS(data, cones, linear_solver=self.linear_solver, **settings).solve()
        words, iterations = found["info"]["status"], found["info"]["iter"]
        return Answer(found["x"], *form.multipliers(found["y"]), claim_in(words), words, iterations)


@dataclass
class OSQP(Peer):
    """OSQP: the alternating direction method of multipliers, with a polish on the active set."""

    polish: bool = True
    tol: Fraction | None = None

    package, honours, keeps_time = "osqp", ("max_iter", "scaling"), True

    def __post_init__(self) -> None:
        # PuLP makes HiGHS's symbols global. An OSQP loaded later calls HiGHS's `csc_copy` for its own, and crashes.
        if "osqp" not in sys.modules and sys.platform == "linux" and hasattr(ctypes.CDLL(None), "csc_copy"):
            raise InputError("peer=osqp would crash, as PuLP or another library has loaded HiGHS: import osqp first")

    def solve(self, task: Task) -> Answer:
        import osqp

        form, solver = Stacked(task.qp), osqp.OSQP()
        A, lower, upper = form.intervals()
        settings = {"eps_abs": task.tol, "eps_rel": task.tol, "polishing": self.polish, "verbose": False}
        settings |= {"time_limit": task.time_limit or 1e10, "max_iter": task.most_first_order_iterations}
        settings |= {"scaling": 0} if task.scaling is False else {}
        with redirect_stdout(io.StringIO()), task.timed():  # its polish prints regardless
            solver.setup(form.P, task.qp.c, A, lower, upper, **settings)
            found = solver.solve(raise_error=False)
        words = found.info.status
        return Answer(found.x, *form.multipliers(found.y), claim_in(words), words, found.info.iter)


def _csc(matrix: Matrix) -> Matrix:
    return sp.csc_matrix(matrix).sorted_indices()
