"""Heat a disc towards a given temperature: −Δy = u, with linear elements on an unstructured mesh."""

import numpy as np
from scipy.spatial import Delaunay
from skfem import Basis, ElementTriP1, MeshTri
from skfem.models import laplace, mass

import pipeline
import problems


def disc(nodes):
    """The Delaunay triangles of a sunflower's seeds, and of a ring around them."""
    k, ring = np.arange(nodes), int(3.5 * np.sqrt(nodes))
    seeds = np.sqrt((k + 0.5) / (nodes + ring / 2)) * np.exp(1j * np.pi * (3 - np.sqrt(5)) * k)
    points = np.concatenate([seeds, np.exp(2j * np.pi * np.arange(ring) / ring)])
    xy = np.array([points.real, points.imag])
    return MeshTri(xy, Delaunay(xy.T).simplices.T.copy())


def arguments(unknowns):
    basis = Basis(disc(unknowns // 2), ElementTriP1())
    inside = basis.complement_dofs(basis.get_dofs())
    K, M = (form.assemble(basis)[inside][:, inside] for form in (laplace, mass))
    x, y = basis.doflocs[:, inside]
    return {"K": K, "M": M, "target": np.exp(-16 * ((x - 0.3) ** 2 + y**2)), "beta": 1e-3, "lower": 0, "upper": 8}


if __name__ == "__main__":
    print(pipeline.solve(problems.control(**arguments(20_000))))
