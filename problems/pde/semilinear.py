"""Semilinear control: the state equation gains a cubic term, Ky + κy³ = Mu + b, entry by entry."""

import numpy as np
import scipy.sparse as sp

from pipeline.contracts import NLP, QP, Matrix, StateEquation, Vector


def with_reaction(linear: QP, kappa: float) -> NLP:
    """`linear` is the problem with κ = 0. The term is monotone, so each control still has exactly one state."""
    Q, A, m = linear.Q, linear.A, linear.m

    def jacobian(x: Vector) -> Matrix:
        return A + sp.diags_array(3 * kappa * x[:m] ** 2, shape=A.shape, format="csr")

    def hessian(x: Vector, adjoint: Vector) -> Matrix:
        return Q - sp.diags_array(np.pad(6 * kappa * x[:m] * adjoint, (0, linear.n - m)), format="csr")

    return NLP(
        objective=linear.objective,
        gradient=lambda x: Q @ x + linear.c,
        hessian=hessian,
        x0=np.zeros(linear.n),
        constraints=lambda x: A @ x + kappa * x[:m] ** 2 * x[:m],
        jacobian=jacobian,
        row_lower=linear.row_lower,
        row_upper=linear.row_upper,
        lower=linear.lower,
        upper=linear.upper,
        name=linear.name,
        structure=[StateEquation()],
        interpret=linear.interpret,
    )
