"""Sparse controls: the term Σ wᵢ|uᵢ|, made linear (Pearson, Porcelli and Stoll)."""

from dataclasses import replace

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import aslinearoperator

from pipeline.contracts import QP, Convex, Diagonal, Matrix, StateEquation, Structure, Vector


def with_one_norm(qp: QP, weights: Vector) -> QP:
    """`qp` plus Σ wᵢ|uᵢ|, where u is the end of x.

    A control whose bounds fix its sign only gains a cost. Any other becomes u⁺ − u⁻ with both parts nonnegative: u⁺
    keeps its place, and u⁻ is appended to x. They are the controls of a state equation with [B, −B] for B.
    """
    if not weights.any():
        return qp
    weights = np.pad(weights, (qp.n - weights.size, 0))
    c = qp.c + np.where(qp.upper <= 0, -weights, weights)
    split = np.flatnonzero((weights > 0) & (qp.lower < 0) & (qp.upper > 0))
    if not split.size:
        return qp.replace(c=c)
    identity = sp.eye_array(qp.n, format="csc")
    join = sp.hstack([identity, -identity[:, split]], format="csr")

    def joined(matrix: Matrix) -> Matrix:
        return matrix @ (join if sp.issparse(matrix) else aslinearoperator(join))

    lower, interpret = qp.lower.copy(), qp.interpret
    lower[split] = 0.0
    structure: list[Structure] = [item for item in qp.structure if isinstance(item, Convex | StateEquation)]
    if diagonal := qp.find(Diagonal):
        structure.append(replace(diagonal, values=abs(join.T) @ diagonal.values))
    return QP(
        np.r_[c, weights[split] - qp.c[split]],
        joined(joined(qp.Q).T),
        joined(qp.A),
        qp.row_lower,
        qp.row_upper,
        np.r_[lower, np.zeros(split.size)],
        np.r_[qp.upper, -qp.lower[split]],
        qp.offset,
        name=qp.name,
        structure=structure,
        interpret=interpret and (lambda x: interpret(join @ x)),
    )
