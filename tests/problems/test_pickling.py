"""Every problem that we build survives `pickle`, and so does its result."""

import copy
import pickle
import threading
from pathlib import Path

import numpy as np
import pytest
import scipy.sparse as sp
from numba.core.dispatcher import Dispatcher
from scipy.sparse.linalg import aslinearoperator

import pipeline
import problems

rng = np.random.default_rng(0)
A, b = rng.standard_normal((12, 20)), rng.standard_normal(12)
K = sp.diags_array([-1.0, 3.0, -0.5], offsets=[-1, 0, 1], shape=(12, 12))
FAN = {"source_to_axis": 30, "source_to_detector": 60, "bin_size": 2}
GENERATED = [
    "banded n=20 k=4",
    "control K=K.npz M=M.npz target=1 beta=0.1 upper=0.5 reduced=true",
    "file path=sample:bakery.mps",
    "flow nodes=30",
    "lasso A=A.npy b=b.npy",
    "logistic samples=30 features=5 intercept=true",
    "mri q=16",
    "pde nc=3",
    "pde nc=3 reduced=true",
    "pde nc=3 reduced=true contrast=10",
    "pde nc=3 l1=1e-3 lower=-5",
    "pde nc=3 reaction=1",
    "qap n=3",
    "qpband n=20",
    *(f"sparco id={number}" for number in (2, 3, 5, 6, 9, 11, 401, 601, 701, 902, 903)),
    "tomo q=16 angles=5",
    "tomo q=16 angles=5 tv=1",
    "tv q=16",
    "tv q=16 transform=frame",
]
BUILT = {
    "weighted lasso": lambda: problems.l1_least_squares(aslinearoperator(A), b, weights=np.arange(20), intercept=True),
    "complex lasso": lambda: problems.l1_least_squares(A + 1j * A[::-1], b),
    "basis pursuit": lambda: problems.basis_pursuit(sp.csr_array(A), b, 0.1),
    "logistic": lambda: problems.logistic_regression(aslinearoperator(A), np.sign(b), penalty="ridge"),
    "control": lambda: problems.control(K, sp.eye_array(12), target=1, beta=0.1, upper=0.5),
    "fan beam": lambda: problems.tomography(problems.FanBeam(8, 4, 12, **FAN), np.ones((1, 4, 12)), rho=1),
    "NLP": lambda: pipeline.NLP(lambda x: np.cosh(x - b).sum(), lambda x: np.sinh(x - b), x0=np.ones(12), lower=0),
}


def built(case):
    if case in BUILT:
        return BUILT[case]()
    np.save("A.npy", A)
    np.save("b.npy", b)
    sp.save_npz("K.npz", K.tocsr())
    sp.save_npz("M.npz", sp.eye_array(12, format="csr"))
    name, *options = case.split()
    return pipeline.generate(f"problem={name}", *(f"problem.{option}" for option in options))


@pytest.mark.parametrize("case", [*GENERATED, *BUILT])
def test_a_copy_solves_as_the_original_does(case, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(Dispatcher, "__reduce__", None)  # a kernel goes by name, or the receiver would compile it
    problem = built(case)
    other = pickle.loads(pickle.dumps(problem))
    result, again = (pipeline.solve(each, max_iter=1 if each.n > 2000 else 5) for each in (problem, other))
    again = pickle.loads(pickle.dumps(again))
    assert type(other) is type(problem) and (again.status, again.objective) == (result.status, result.objective)
    assert result.x.size and np.array_equal(again.x, result.x)
    if problem.interpret:
        np.testing.assert_equal(other.interpret(result.x).quality, problem.interpret(result.x).quality)
    pickle.dumps(problem)  # with whatever the solve has left in it


def test_every_choice_of_problem_is_covered():
    choices = {file.stem for file in (Path(__file__).parents[2] / "conf" / "problem").glob("*.yaml")}
    assert choices == {case.split()[0] for case in GENERATED}


def test_a_copy_needs_no_pickling():
    lock = threading.Lock()
    qp = pipeline.QP([1.0], interpret=lambda x: lock)
    assert copy.copy(qp).c is qp.c and copy.deepcopy(qp).c is not qp.c and copy.deepcopy(qp).interpret(0) is lock
