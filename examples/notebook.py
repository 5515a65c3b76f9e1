# %% A problem from scikit-fem: heat a square towards a given temperature
import numpy as np
from scipy.sparse.linalg import splu
from skfem import Basis, ElementTriP1, MeshTri
from skfem.models import laplace, mass

import pipeline
import problems
from pipeline.contracts import ControlBlocks, Preconditioner, Trait

basis = Basis(MeshTri().refined(5), ElementTriP1())
inside = basis.complement_dofs(basis.get_dofs())
K, M = (form.assemble(basis)[inside][:, inside] for form in (laplace, mass))
qp = problems.control(K, M, target=np.sin(np.pi * basis.doflocs[0, inside]), beta=1e-3, lower=0, upper=15)


# %% A preconditioner: the Hessian's diagonal, and K M⁻¹ K for the Schur complement
class Mine(Preconditioner):
    needs = (Trait.AUGMENTED, ControlBlocks)

    def setup(self, system, rng):
        self.solve = splu(K.tocsc()).solve

    def update(self, system):
        self.diagonal = system.hessian_diagonal()

    def apply(self, r):
        return np.r_[r[: qp.n] / self.diagonal, self.solve(M @ self.solve(r[qp.n :]))]


# %% Beside two of ours and two peers
solvers = {"mine": {"precond": Mine()}, "schur": {"precond": "schur"}, "nullspace": {"precond": "nullspace"}}
solvers |= {"Clarabel": {"peer": "clarabel"}, "PIQP": {"peer": "piqp"}}
report = pipeline.compare(problems={"square": qp}, solvers=solvers, tol=1e-6)
print(report)  # in Jupyter, `report` alone shows the whole page
