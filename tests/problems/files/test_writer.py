import numpy as np
import pytest
import scipy.sparse as sp
from numpy import inf
from scipy.sparse.linalg import aslinearoperator

import problems
from pipeline import QP, InputError


def random_qp(seed, decades):
    """Every kind of row and bound, with empty rows and columns."""
    rng, m, n = np.random.default_rng(seed), 150, 60

    def numbers(size):
        return rng.choice([-1, 1], size) * 10 ** rng.uniform(-decades, min(decades, 18), size)

    def intervals(size):
        lower, upper = np.sort(numbers((2, size)), axis=0)
        kind = rng.integers(8, size=size)
        lower = np.select([kind < 2, kind == 3, kind == 4], [-inf, upper, np.minimum(0, upper)], lower)
        return lower, np.where((kind == 1) | (kind == 2), inf, upper)

    A, Q = (sp.random_array(shape, density=0.02, rng=rng, data_sampler=numbers) for shape in ((m, n), (n, n)))
    c = numbers(n) * rng.integers(2, size=n)
    return QP(c, Q + Q.T, A, *intervals(m), *intervals(n), 0.1, maximize=bool(seed % 2), name="é a\nb")


PROBLEMS = {
    **{f"{decades} decades": random_qp(seed, decades) for seed, decades in enumerate([0.3, 5, 300])},
    "only costs": QP([0, 1]),
    "crossed bounds": QP([1, 1, 1], lower=[0, 2, inf], upper=[-1, 1, -inf]),
    "range that no double spans": QP([1], A=[[1]], row_lower=-0.7, row_upper=0.9),
}


@pytest.mark.parametrize("name", ["model.mps", "a model.QPS.gz", "model.NPZ"])
@pytest.mark.parametrize("problem", PROBLEMS)
def test_round_trip_is_exact(problem, name, tmp_path, assert_same):
    problems.write(PROBLEMS[problem], tmp_path / name)
    assert_same(problems.read(tmp_path / name), PROBLEMS[problem])
    assert [path.name for path in tmp_path.iterdir()] == [name]


@pytest.mark.parametrize("name", ["model.mps", "model.mps.gz"])
@pytest.mark.parametrize("problem", ["0.3 decades", "5 decades", "only costs"])
def test_highs_reads_the_same_problem(problem, name, tmp_path, highs_read, assert_same):
    problems.write(PROBLEMS[problem], tmp_path / name)
    assert_same(highs_read(tmp_path / name), PROBLEMS[problem], row_tolerance=1e-15)


@pytest.mark.parametrize(
    ("qp", "name", "message"),
    [
        (QP([1]), "model.lp", "use .mps"),
        (QP([1]), "model.mps.xz", "use .mps"),
        (QP([1]), "model.npz.gz", "use .mps"),
        (QP([1], Q=aslinearoperator(np.eye(1))), "model.npz", "operator"),
        (QP([1], A=[[1]], row_lower=2, row_upper=1), "model.mps", "cannot hold row 0"),
        ("model.mps", "model.mps", "takes a pipeline.QP"),
    ],
)
def test_a_refusal_leaves_the_old_file(qp, name, message, tmp_path):
    (tmp_path / name).write_text("old")
    with pytest.raises(InputError, match=message):
        problems.write(qp, tmp_path / name)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", ["model.mps", "model.npz"])
def test_names_survive(name, tmp_path, assert_same):
    names = ("obj", "rhs", "bound", "débit[模,1]", "$a", "*b", "ENDATA", "'MARKER'", "1")
    n = len(names)
    qp = QP(np.ones(n), np.eye(n), np.eye(n), 1, 2, -inf, 3, 4, variable_names=names, row_names=names[::-1])
    problems.write(qp, tmp_path / name)
    assert_same(back := problems.read(tmp_path / name), qp)
    assert (back.variable_names, back.row_names) == (names, names[::-1])


def test_names_that_mps_cannot_hold_are_changed_with_a_warning(tmp_path):
    qp = QP(np.arange(6), variable_names=["a b", "a_b", "", "c", "c", "*"], row_names=[])
    with pytest.warns(UserWarning, match="'a b' is written as 'a_b_' .4 changed"):
        problems.write(qp, tmp_path / "model.mps")
    assert problems.read(tmp_path / "model.mps").variable_names == ("a_b_", "a_b", "x2", "c", "c_4", "_")
    problems.write(qp, tmp_path / "model.npz")
    assert problems.read(tmp_path / "model.npz").variable_names == qp.variable_names


def test_missing_folder(tmp_path):
    with pytest.raises(InputError, match="No such file or directory"):
        problems.write(QP([1]), tmp_path / "absent" / "model.mps")
