"""HiGHS's simplex method as the judge of our bases, ranges and conflicts."""

from typing import Any

import highspy
import numpy as np
import scipy.sparse as sp

from pipeline import QP
from pipeline.contracts import Basis, Indices
from pipeline.peers.highs import _filled, _pass_banner

STATUSES = {name: getattr(highspy.HighsBasisStatus, f"k{name.title()}") for name in ("basic", "lower", "upper", "zero")}
OPTIMAL, INFEASIBLE = highspy.HighsModelStatus.kOptimal, highspy.HighsModelStatus.kInfeasible


def loaded(lp: QP, **options: Any) -> highspy.Highs:
    _pass_banner(highspy.Highs)
    highs = highspy.Highs()
    for option, value in ({"output_flag": False, "solver": "simplex"} | options).items():
        assert highs.setOptionValue(option, value) == highspy.HighsStatus.kOk
    highs.passModel(_filled(highspy.HighsModel(), lp))
    highs.changeObjectiveSense(highspy.ObjSense.kMaximize if lp.maximize else highspy.ObjSense.kMinimize)
    return highs


def solved_from(lp: QP, basis: Basis) -> highspy.Highs:
    highs, start = loaded(lp), highspy.HighsBasis()
    start.col_status, start.row_status = ([STATUSES[name] for name in part] for part in (basis.variables, basis.rows))
    assert highs.setBasis(start) == highspy.HighsStatus.kOk
    highs.run()
    return highs


def pivots_from(lp: QP, basis: Basis) -> float:
    """Infinite if it finds no optimum. A move from one bound to the other counts, which HiGHS does not always do."""
    highs = solved_from(lp, basis)
    if highs.getModelStatus() != OPTIMAL:
        return np.inf
    end, can_move = highs.getBasis(), np.r_[lp.lower < lp.upper, lp.row_lower < lp.row_upper]
    pairs = zip([*end.col_status, *end.row_status], [*basis.variables, *basis.rows], can_move, strict=True)
    has_moved = any(theirs != STATUSES[ours] and is_free for theirs, ours, is_free in pairs)
    return max(highs.getInfo().simplex_iteration_count, has_moved)


def constraints(qp: QP, rows: Indices) -> QP:
    """These rows and all the bounds, with no objective."""
    rest = {"A": qp.A[rows], "row_lower": qp.row_lower[rows], "row_upper": qp.row_upper[rows]}
    return qp.replace(c=np.zeros(qp.n), Q=sp.csr_array((qp.n, qp.n)), **rest)


def is_feasible(qp: QP, rows: Indices) -> bool:
    return _finds_a_point(loaded(constraints(qp, rows)))


def removable_rows(qp: QP, rows: Indices) -> list[int]:
    """Those without which the others are still infeasible. Each test starts from the basis of the last."""
    highs, found = loaded(constraints(qp, rows)), []
    for k, i in enumerate(rows):
        highs.changeRowBounds(k, -np.inf, np.inf)
        found += [] if _finds_a_point(highs) else [i]
        highs.changeRowBounds(k, qp.row_lower[i], qp.row_upper[i])
    return found


def _finds_a_point(highs: highspy.Highs) -> bool:
    highs.run()
    if highs.getModelStatus() not in (OPTIMAL, INFEASIBLE):
        highs.clearSolver()
        highs.run()
    assert highs.getModelStatus() in (OPTIMAL, INFEASIBLE), highs.getModelStatus()
    return highs.getModelStatus() == OPTIMAL
