import math
import os
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from importlib.util import find_spec
from typing import Any, Literal

import numpy as np
import scipy.sparse as sp

from pipeline.contracts import QP, Fraction, PairingError, Trait
from pipeline.peers.peer import Answer, Peer, Task, claim_in

KINDS = {"simplex": "simplex", "ipx": "ipm", "hipo": "ipm", "pdlp": "pdlp", "hipdlp": "pdlp", "qpasm": "qp"}
"""How each method's count and limit of iterations are named."""
TIGHTEST = 1e-10


@dataclass
class HiGHS(Peer):
    """HiGHS: the simplex method, the interior point methods IPX and HiPO, PDLP, or an active set method for QPs."""

    method: Literal["simplex", "ipx", "hipo", "pdlp", "hipdlp", "qpasm"] | None = None
    crossover: bool = False
    tol: Fraction | None = None

    package, honours, keeps_time = "highspy", ("max_iter", "presolve"), True

    def __post_init__(self) -> None:
        if self.crossover and KINDS[self.method or "ipx"] != "ipm":
            raise PairingError("peer.crossover takes effect only with peer.method=ipx or hipo")
        is_general = self.method in (None, "hipo", "qpasm") and not self.crossover
        self.needs = (Trait.ENTRIES,) if is_general else (Trait.ENTRIES, Trait.LINEAR)
        self.chosen: str | None = self.method

    def solve(self, task: Task) -> Answer:
        import highspy

        qp = task.qp
        self.chosen = method = self.method or ("ipx" if qp.is_linear else "hipo" if _has_hipo() else "qpasm")
        if method == "qpasm" and qp.is_linear:
            raise PairingError("peer.method=qpasm is for QPs, and this is an LP")
        options: dict[str, Any] = {"output_flag": False, "threads": task.threads, "solver": method}
        options |= {"time_limit": task.time_limit or math.inf, "run_crossover": "on" if self.crossover else "off"}
        options |= {"kkt_tolerance": max(0.999 * task.tol, TIGHTEST)}  # it ignores exactly its default
        options |= {"qp_regularization_value": task.tol / 10} if method == "qpasm" else {}
        options |= {} if task.max_iter is None else {f"{KINDS[method]}_iteration_limit": task.max_iter}
        options |= {} if task.presolve is None else {"presolve": "on" if task.presolve else "off"}
        _pass_banner(highspy.Highs)
        highspy.Highs.resetGlobalScheduler(False)  # or it keeps the number of threads that it first had
        highs, model = highspy.Highs(), _filled(highspy.HighsModel(), qp)
        for option, value in options.items():
            if highs.setOptionValue(option, value) != highspy.HighsStatus.kOk:
                hint = f": pip install highspy-extras=={self.version()}" if value == "hipo" else ""
                raise PairingError(f"HiGHS refuses {option}={value}{hint}")
        with task.timed():
            highs.passModel(model)
            highs.run()
        found, words = highs.getSolution(), highs.modelStatusToString(highs.getModelStatus())
        x, y, z = map(np.array, (found.col_value, found.row_dual, found.col_dual))
        iterations = max(getattr(highs.getInfo(), f"{KINDS[method]}_iteration_count"), 0)
        return Answer(x if found.value_valid else None, y, z, claim_in(words), words, iterations)

    def details(self) -> dict[str, Any]:
        return {"method": self.chosen}


@cache
def _pass_banner(create: Callable[[], Any]) -> None:
    """The first instance of a process prints one, before any option can forbid it."""
    saved, nowhere = os.dup(1), os.open(os.devnull, os.O_WRONLY)
    try:
        os.dup2(nowhere, 1)
        create()
    finally:
        os.dup2(saved, 1)
        os.close(saved)
        os.close(nowhere)


def _has_hipo() -> bool:
    return find_spec("highspy_extras") is not None


def _filled(model: Any, qp: QP) -> Any:
    lp, A, Q = model.lp_, qp.A.tocsc(), sp.tril(qp.Q, format="csc")
    lp.num_col_, lp.num_row_, lp.col_cost_, lp.offset_ = qp.n, qp.m, qp.c, qp.offset
    lp.col_lower_, lp.col_upper_, lp.row_lower_, lp.row_upper_ = qp.lower, qp.upper, qp.row_lower, qp.row_upper
    lp.a_matrix_.start_, lp.a_matrix_.index_, lp.a_matrix_.value_ = A.indptr, A.indices, A.data
    if not qp.is_linear:
        hessian = model.hessian_
        hessian.dim_, hessian.start_, hessian.index_, hessian.value_ = qp.n, Q.indptr, Q.indices, Q.data
    return model
