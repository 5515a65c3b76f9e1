from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp

from pipeline.contracts import PositiveCount, Trait, Vector, require_memory
from plugins.precond.probe import PERIODS, Probe
from plugins.precond.probing import Likeness, equilibrated, nystrom, probe


@dataclass
class Nystrom(Probe):
    """For a dense or operator Q whose eigenvalues decay: a random Nyström approximation, plus the diagonal of the rest.

    It is computed once, and joined with each Θ by Woodbury's formula (Frangella, Tropp and Udell, 2023, have it for a
    constant shift). The rows are treated as in `probe`.
    """

    rank: PositiveCount

    needs = (Trait.INTERIOR, (Trait.AUGMENTED, Trait.CONDENSED))

    def first_likeness(self) -> Likeness:
        qp, rough = self.system.qp, super().first_likeness()
        diagonal, rank = rough.diagonal + rough.low_rank_diagonal(), min(self.rank, qp.n)
        require_memory(40 * rank * qp.n, f"precond.rank={self.rank}")
        scaled, root = equilibrated(self.times_Q, diagonal)
        U = nystrom(scaled, np.linalg.qr(self.rng.standard_normal((qp.n, rank)))[0].T) * root
        self.periods = []

        def rest(v: Vector) -> Vector:
            return self.times_Q(v) - (U @ v) @ U

        if sp.issparse(qp.Q):
            return Likeness(np.maximum(diagonal - np.square(U).sum(axis=0), 0), U, is_exact=True)
        left = probe(rest, diagonal, PERIODS[0], self.rng)  # subtracting from an estimate would cancel
        return Likeness(left.diagonal, np.vstack([U, left.U]), left.is_exact)
