"""Control by the flux through the boundary: −Δy + y = 0 and ∂y/∂n = u, so B has a column for each boundary node."""

import numpy as np
from skfem import Basis, ElementTriP1, MeshTri
from skfem.models import laplace, mass

import pipeline
import problems


def arguments(unknowns):
    ticks = np.linspace(0, 1, round(np.sqrt(unknowns)) - 2)
    basis = Basis(MeshTri.init_tensor(ticks, ticks), ElementTriP1())
    edge = basis.get_dofs().all()
    M, B = mass.assemble(basis), mass.assemble(basis.boundary())[:, edge]
    x, y = basis.doflocs
    K, target = laplace.assemble(basis) + M, np.sin(np.pi * x) * y
    return {"K": K, "M": M, "B": B, "R": B[edge], "target": target, "beta": 1e-3, "lower": -1, "upper": 1}


if __name__ == "__main__":
    print(pipeline.solve(problems.control(**arguments(20_000))))
