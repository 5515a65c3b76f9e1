import numpy as np
import pytest
import scipy.sparse as sp

from pipeline.linalg.products import LONGEST, Multiplier


def band(rows, columns=None):
    return sp.diags_array([1.0, -2.0, 3.0], offsets=[-1, 0, 2], shape=(rows, columns or rows), format="csr")


def shuffled_and_doubled(M):
    """Each entry twice, with the columns of a row in falling order."""
    rows = np.repeat(np.arange(M.shape[0]), np.diff(M.indptr))
    order = np.repeat(np.lexsort((-M.indices, rows)), 2)
    return sp.csr_array((M.data[order], M.indices[order], 2 * M.indptr), M.shape)


REPEATING = {
    "band": band(3 * LONGEST + 5),
    "grid": sp.kron(band(9), band(60)),
    "wide, by columns": sp.hstack([band(200), 2 * band(200)], format="csc"),
    "tall, with empty rows": band(300, 100),
    "empty rows first": sp.vstack([sp.csr_array((50, 200)), band(200)]),
    "not canonical": shuffled_and_doubled(band(200)),
}


def assert_exact(M):
    """Sums of small integers have no rounding error."""
    v = np.random.default_rng(0).integers(-99, 100, M.shape[1]).astype(float)
    np.testing.assert_array_equal(Multiplier(M) @ v, M @ v)
    np.testing.assert_array_equal(Multiplier(M).kernel(v), M @ v)


@pytest.mark.parametrize("name", REPEATING)
def test_repeated_rows_are_kept_once_and_multiply_exactly(name):
    M = REPEATING[name]
    assert_exact(M)
    assert sum(array.size for array in Multiplier(M).kernel.args) < M.nnz / 4


@pytest.mark.parametrize("row", [0, 1, 100, 198, 199])
@pytest.mark.parametrize("change", ["value", "column", "length"])
def test_a_row_that_differs_ends_its_run(row, change):
    M = band(200).tolil()
    if change != "value":
        M[row, (row + 50) % 200] = M[row, row]
    if change != "length":
        M[row, row] = 7.0 if change == "value" else 0.0
    assert_exact(M.tocsr())


@pytest.mark.parametrize("shape", [(1, 1), (1, 40), (40, 1), (60, 50)])
def test_rows_that_do_not_repeat_multiply_exactly(shape):
    rng = np.random.default_rng(1)
    assert_exact(sp.csr_array(rng.integers(1, 9, shape) * (rng.random(shape) < 0.6), dtype=float))
    assert_exact(sp.csr_array(np.ones(shape)))
