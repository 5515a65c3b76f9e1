"""Follow a moving hot spot: ∂y/∂t − κΔy = u from y = 0, by implicit Euler. All the time steps form one K."""

import numpy as np
import scipy.sparse as sp
from skfem import Basis, ElementTriP1, MeshTri
from skfem.models import laplace, mass

import pipeline
import problems

KAPPA = 0.1


def arguments(unknowns):
    side = round((unknowns / 2) ** (1 / 3))
    ticks, steps = np.linspace(0, 1, side + 2), round(unknowns / 2 / side**2)
    basis = Basis(MeshTri.init_tensor(ticks, ticks), ElementTriP1())
    inside = basis.complement_dofs(basis.get_dofs())
    A, M = (form.assemble(basis)[inside][:, inside] for form in (laplace, mass))
    now, before, tau = sp.eye_array(steps), sp.eye_array(steps, k=-1), 1 / steps
    K = sp.kron(now, M + tau * KAPPA * A) - sp.kron(before, M)
    (x, y), t = basis.doflocs[:, inside], tau * np.arange(1, steps + 1)[:, None]
    target = np.exp(-40 * ((x - 0.3 - 0.4 * t) ** 2 + (y - 0.5) ** 2))
    return {"K": K, "M": sp.kron(now, tau * M), "target": target.ravel(), "beta": 1e-3, "lower": 0, "upper": 8}


if __name__ == "__main__":
    print(pipeline.solve(problems.control(**arguments(20_000))))
