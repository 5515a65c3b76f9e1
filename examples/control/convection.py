"""Convection and diffusion in a circling wind: −εΔy + w·∇y = u, so K is not symmetric."""

import numpy as np
from skfem import Basis, BilinearForm, ElementTriP1, MeshTri
from skfem.helpers import dot, grad
from skfem.models import mass

import pipeline
import problems

EPSILON = 0.02


@BilinearForm
def transport(y, v, at):
    a, b = 2 * at.x - 1
    wind = np.array([b * (1 - a**2), -a * (1 - b**2)])
    return EPSILON * dot(grad(y), grad(v)) + dot(wind, grad(y)) * v


def arguments(unknowns):
    ticks = np.linspace(0, 1, round(np.sqrt(unknowns / 2)) + 2)
    basis = Basis(MeshTri.init_tensor(ticks, ticks), ElementTriP1())
    inside = basis.complement_dofs(basis.get_dofs())
    K, M = (form.assemble(basis)[inside][:, inside] for form in (transport, mass))
    x, y = basis.doflocs[:, inside]
    target = np.exp(-40 * ((x - 0.35) ** 2 + (y - 0.6) ** 2))
    return {"K": K, "M": M, "target": target, "beta": 1e-2, "lower": 0, "upper": 2}


if __name__ == "__main__":
    print(pipeline.solve(problems.control(**arguments(20_000))))
