"""Stokes flow under a moving lid, calmed by a force: the state is (velocity, pressure), and K is indefinite."""

import numpy as np
import scipy.sparse as sp
from skfem import Basis, BilinearForm, ElementTriP1, ElementTriP2, ElementVector, MeshTri
from skfem.helpers import ddot, div, dot, grad

import pipeline
import problems


def arguments(unknowns):
    ticks = np.linspace(0, 1, round(np.sqrt(unknowns / 17)) + 1)
    velocity = Basis(MeshTri.init_tensor(ticks, ticks), ElementVector(ElementTriP2()))  # Taylor and Hood's pair
    pressure = velocity.with_element(ElementTriP1())
    viscous = BilinearForm(lambda y, v, _: ddot(grad(y), grad(v))).assemble(velocity)
    mass = BilinearForm(lambda y, v, _: dot(y, v)).assemble(velocity)
    divergence = BilinearForm(lambda y, q, _: -div(y) * q).assemble(velocity, pressure)[1:]  # one pressure is zero

    inside, lid = velocity.complement_dofs(velocity.get_dofs()), velocity.zeros()
    top = velocity.get_dofs(lambda x: x[1] == 1).all("u^1")
    lid[top] = np.sin(np.pi * velocity.doflocs[0, top]) ** 2
    D, R = divergence[:, inside], mass[inside][:, inside]
    K = sp.block_array([[viscous[inside][:, inside], D.T], [D, None]])
    M = sp.block_diag([R, sp.csr_array((D.shape[0],) * 2)], "csr")  # the pressure is not observed
    source = -np.r_[(viscous @ lid)[inside], divergence @ lid]
    B = M[:, : inside.size]
    return {"K": K, "M": M, "B": B, "R": R, "target": 0, "source": source, "beta": 1e-4, "lower": -10, "upper": 10}


if __name__ == "__main__":
    print(pipeline.solve(problems.control(**arguments(20_000)), precond="schur"))
