"""The point of the central path at which a step aims."""

from pipeline.contracts import NewtonSolver

LEAD = 1e-3
"""The relative gap may fall to this share of the relative infeasibility, or of `tol`, and no lower."""


def target_mu(newton: NewtonSolver, sigma: float) -> float:
    """σμ, unless μ would outrun the infeasibility.

    An inexact direction always lowers μ, since its complementarity equations hold exactly, but it may leave the
    infeasibility where it was. The iterate then sticks to the boundary, far from the optimum.
    """
    outer = newton.outer
    if not outer.gap:
        return 0.0
    infeasibility = max(outer.primal / outer.primal_scale, outer.dual / outer.dual_scale) if newton.is_inexact else 0.0
    return outer.mu * min(1.0, max(sigma, LEAD * max(infeasibility, outer.tol) / outer.gap))
