import numpy as np
import piqp
import pytest
from scipy.sparse.linalg import aslinearoperator

import pipeline
from pipeline.contracts import L1LeastSquares


def solved(id, *overrides):
    qp = pipeline.generate("problem=sparco", f"problem.id={id}")
    result = pipeline.solve(qp, "threads=1", *overrides)
    assert result.status == "optimal"
    return qp.get(L1LeastSquares), result, qp.interpret(result.x)


def test_an_orthogonal_basis_gives_soft_thresholding():
    model, _, findings = solved(2, "tol=1e-10")
    w = model.A.T @ model.b
    np.testing.assert_allclose(findings.arrays["coefficients"], w - w.clip(-model.tau, model.tau), atol=1e-6)


@pytest.mark.parametrize("id", [9, 11, 902])
def test_optima_agree_with_piqp_on_the_dual(id):
    """max bᵀy − ½‖y‖² subject to ‖Aᵀy‖∞ ≤ τ."""
    model, result, _ = solved(id, "tol=1e-9")
    (m, n), peer = model.A.shape, piqp.DenseSolver()
    G = np.asfortranarray(aslinearoperator(model.A).H @ np.eye(m))
    peer.settings.eps_abs = peer.settings.eps_duality_gap_abs = 1e-11
    peer.setup(np.eye(m, order="F"), -model.b, G=G, h_l=np.full(n, -model.tau), h_u=np.full(n, model.tau))
    assert peer.solve() == piqp.PIQP_SOLVED
    assert result.objective == pytest.approx(-peer.result.info.primal_obj, rel=1e-7)


def test_spikes_are_recovered():
    quality = solved(7, "tol=1e-6")[2].quality
    assert quality["support_recovered"] == 1
    assert quality["relative_error"] < 3e-3


def test_an_unknown_id_lists_the_valid_ones():
    with pytest.raises(pipeline.InputError, match="Valid: 2, 3, 5"):
        pipeline.generate("problem=sparco", "problem.id=703")
