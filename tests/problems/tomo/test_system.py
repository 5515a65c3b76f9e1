import numpy as np
import pytest
import scipy.io
import scipy.sparse as sp
from scipy.sparse.linalg import LinearOperator, aslinearoperator

import pipeline
from problems.tomo.phantoms import PHANTOMS, separate
from problems.tomo.projector import Projector
from problems.tomo.system import tomography

C = np.array([[1.491, 8.561], [0.456, 12.32]])
TRUTH = separate(PHANTOMS["shepp_logan"](24, 2), 2)


@pytest.fixture(scope="module")
def scan():
    """The matrix and the sinograms of `problem=tomo`, and that problem."""
    R = Projector(24, np.arange(65) * 180 / 65)
    matrix = sp.csr_array(R.forward(np.eye(24**2).reshape(-1, 24, 24)).reshape(24**2, -1).T)
    qp = pipeline.generate("problem=tomo", "problem.q=24", "problem.noise=0")
    return matrix, np.tensordot(C, R.forward(TRUTH), 1), qp


@pytest.mark.parametrize("kind", [sp.csr_array, aslinearoperator])
def test_it_is_solved_as_well_as_the_built_in_scanner(scan, kind):
    matrix, m, qp = scan
    ours, expected = (pipeline.solve(p, "threads=1") for p in (tomography(kind(matrix), m, C, rho=150, eta=120), qp))
    assert ours.status == "optimal"
    assert ours.objective == pytest.approx(expected.objective, rel=2e-8)
    assert ours.operator_products < 1.25 * expected.operator_products


def test_files_of_matlab_and_of_numpy(scan, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    matrix, m, expected = scan
    by_columns = matrix[:, np.arange(24**2).reshape(24, 24).T.ravel()]
    scipy.io.savemat("scan.mat", {"A": by_columns, "m": m.T, "low": m[0].T})
    sp.save_npz("A.npz", matrix)
    sp.save_npz("F.npz", by_columns)
    np.save("m.npy", m)
    for options in (
        "matrix=scan.mat:A sinograms=scan.mat:m",
        "matrix=F.npz order=F sinograms=scan.mat:m",
        "matrix=A.npz sinograms=m.npy",
        "matrix=scan.mat:A noise=0",
    ):
        qp = pipeline.generate("problem=tomo", *(f"problem.{option}" for option in options.split()))
        np.testing.assert_allclose(qp.c, expected.c)
        np.testing.assert_allclose(qp.diagonal(), expected.diagonal())
    for option, message in {
        "q=8": "24 pixels across",
        "angles=3": "no effect",
        "sinograms=scan.mat:low": "2 of",
    }.items():
        with pytest.raises(pipeline.InputError, match=message):
            pipeline.generate("problem=tomo", "problem.matrix=A.npz", f"problem.{option}")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"R": np.ones((3, 5))}, "5 columns"),
        ({"R": LinearOperator((3, 4), lambda x: x[:3], lambda y: np.r_[0, y])}, "not the transpose"),
        ({"sinograms": np.ones(4)}, "1 of 3 entries"),
        ({"sinograms": [1, np.nan, 1]}, "is nan"),
        ({"R": Projector(2, np.zeros(1)), "sinograms": np.ones((3, 1))}, r"is \(1, 1, 3\)"),
        ({"eta": 2}, "above rho"),
        ({"order": "rows"}, "C or F"),
        ({"truth": np.ones((3, 3))}, "3 pixels across"),
    ],
)
def test_bad_input_names_its_cause(change, message):
    with pytest.raises(pipeline.InputError, match=message):
        tomography(**{"R": np.ones((3, 4)), "sinograms": np.ones(3), "rho": 1} | change)
