"""A preconditioner of your own.

python -m pipeline --config-dir examples problem=qpband problem.n=1000 precond=ssor precond.omega=1.2
"""

from dataclasses import dataclass
from typing import Annotated

import scipy.sparse as sp
from annotated_types import Gt, Lt
from scipy.sparse.linalg import splu

from pipeline.contracts import Preconditioner, System, Trait, Vector


@dataclass
class SSOR(Preconditioner):
    """Symmetric successive over-relaxation: (D + ωL) D⁻¹ (D + ωL)ᵀ, where the system is L + D + Lᵀ."""

    omega: Annotated[float, Gt(0), Lt(2)]

    needs = (Trait.DEFINITE, Trait.ENTRIES)

    def update(self, system: System) -> None:
        matrix = system.matrix()
        self.diagonal = matrix.diagonal()
        triangle = sp.csc_array(sp.diags_array(self.diagonal) + self.omega * sp.tril(matrix, -1))
        self.sweep = splu(triangle, permc_spec="NATURAL", diag_pivot_thresh=0).solve  # a triangle has no fill

    def apply(self, r: Vector) -> Vector:
        return self.sweep(self.diagonal * self.sweep(r), "T")
