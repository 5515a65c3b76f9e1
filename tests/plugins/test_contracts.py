"""Our plugins pass the contract tests that users import."""

import pytest

from pipeline.testing import check

PDE = "problem=pde problem.nc=3"


@pytest.mark.parametrize(
    "choice",
    [
        *(f"krylov={name}" for name in ("cg", "minres", "symmlq", "ppcg", "sqmr", "gmres", "bicgstab", "direct")),
        *(
            f"method={name}"
            for name in ("mehrotra", "barrier", "path", "neighbourhood", "potential", "nenna_grassi", "feasible")
        ),
        "method=matrixfree problem=sparco problem.id=9",
        "krylov=perturbed krylov.noise=1e-16",
        "krylov=gmres krylov.restart=3 system=augmented",
        "precond=none krylov=minres",  # a factorization would never apply it
        *(f"precond={name}" for name in ("jacobi", "amg", "ichol", "schur", "triangular", "splitting", "band")),
        "precond=schilders",
        *(
            f"precond=ichol precond.{limit} system=condensed"
            for limit in ("level=0", "drop=0.2", "fill=0", "fill=adaptive")
        ),
        *(f"precond=augmented_lagrangian precond.solver={solver}" for solver in ("cholesky", "ichol")),
        *(f"precond=constraint precond.{way}" for way in ("solver=cholesky", "solver=ldl", "solver=ichol")),
        *(f"precond=constraint precond.{way}" for way in ("reuse=true", "sparsify=0.3", "zero_block=true")),
        *(f"precond=schur precond.solver={solver} {PDE}" for solver in ("cholesky", "amg", "ichol", "spectral")),
        f"precond=schur precond.approximation=barrier precond.mass=chebyshev {PDE}",
        *(f"precond={name} {PDE}" for name in ("triangular", "nullspace")),
        *(f"precond={name} problem=tomo problem.q=8" for name in ("block", "coarse")),
        *(f"stop={name}" for name in ("residual", "schedule", "natural", "progress", "auto", "ipcg", "ipminres")),
        "stop=forcing",
        "stop=feasible method=feasible",
        *(f"stop=forcing stop.variant={name} system=normal" for name in ("bellavia", "baryamureeba_steihaug")),
        *(f"stop=forcing stop.variant={name} system=normal" for name in ("freund_jarre", "prqp", "newton")),
        PDE,
        "problem=banded problem.n=200 problem.k=10",
        "problem=qpband problem.n=50",
    ],
)
def test_contract(choice):
    check(*choice.split())
