import gzip

import numpy as np
import pytest

import pipeline
from benchmarks.oracles import logistic
from pipeline.config.api import generate
from pipeline.contracts import InputError, LogisticLoss
from pipeline.testing import check
from problems.logistic.libsvm import read_libsvm

TEXT = "+1 1:0.5 3:-2\n-1 2:1e1\n+1\n-1 1:1 2:2 3:.25\n"
A, B = np.array([[0.5, 0, -2], [0, 10, 0], [0, 0, 0], [1, 2, 0.25]]), np.array([1, -1, 1, -1])


@pytest.fixture
def saved(tmp_path):
    def save(content):
        (path := tmp_path / "data.svm").write_bytes(content.encode() if isinstance(content, str) else content)
        return str(path)

    return save


@pytest.mark.parametrize(
    "content",
    [
        TEXT,
        gzip.compress(TEXT.encode(), mtime=0),
        TEXT.replace("\n", "\r\n").encode("utf-16"),
        TEXT.replace(" ", "\t").encode("utf-8-sig"),
        TEXT.replace("-", "\N{MINUS SIGN}"),
        "# a title\n\n2 qid:1 3:-2 1:0.5 # unsorted\n1 2:10\n2.0\n1 1:1 2:2 3:0.25",
        "1 0:0.5 2:-2\n0 1:10\n1\n0 0:1 1:2 2:0.25\n",
    ],
)
def test_spellings_of_one_file(saved, content):
    features, labels = read_libsvm(saved(content))
    assert np.array_equal(features.toarray(), A) and np.array_equal(labels, B)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "empty"),
        ("1\n-1\n", "no index:value"),
        ("1 1:1\n2 1:1\n3 1:1\n", "labels are 1, 2, 3"),
        ("1 1:1\n-1 1:0,5\n", "line 2 has '1:0,5'"),
        ("1 1:nan\n", "line 1 has '1:nan'"),
        ("1 1:1e999\n", "overflows"),
        ("1:1 2:1\n", "must start with a label"),
        ("1 1:1\n\n-1 2:1 2:3\n", "line 3 gives a feature twice"),
        ("1 999999999999999:1\n", "memory"),
    ],
)
def test_bad_files_name_the_cause(saved, content, cause):
    with pytest.raises(InputError, match=cause):
        read_libsvm(saved(content))


def test_a_missing_file(tmp_path):
    with pytest.raises(InputError, match="No such file"):
        read_libsvm(str(tmp_path / "absent"))


def test_a_file_is_solved_even_with_an_empty_feature(saved):
    qp = generate("problem=logistic", f"problem.path={saved(TEXT.replace('3:', '4:'))}", "problem.tau=0.1")
    result = pipeline.solve(qp)
    assert result.status == "optimal" and result.x[2] == 0
    assert result.objective == pytest.approx(logistic(A, B, 0.1), rel=1e-7)


def test_the_loss_keeps_tiny_changes_and_huge_margins():
    loss, t = LogisticLoss(np.array([1.0, -1.0, 1.0])), np.array([0.3, 800.0, 800.0])
    assert loss.value(t) == pytest.approx(np.log1p(np.exp(-0.3)) + 800)
    assert loss.change(t, np.full(3, 1e-20)) / 1e-20 == pytest.approx(loss.gradient(t).sum())


def test_contract():
    check("problem=logistic", "problem.samples=50", "problem.features=10")
