"""Every text reader is a stream: its result does not depend on where the pieces are cut, nor its memory on comments."""

import subprocess
import sys
import tracemalloc

import numpy as np
import pytest

import problems
from pipeline import InputError
from problems.arrays import read_array
from problems.logistic.libsvm import read_libsvm

READERS = {
    "a.mps": lambda path: problems.read(path).c,
    "a.lp": lambda path: problems.read(path).c,
    "a.csv": read_array,
    "a.mtx": read_array,
    "a.svm": lambda path: read_libsvm(path)[0].toarray(),
}
SAMPLES = {  # the start, the mark of a comment, and the rest
    "a.mps": ("ROWS\n N C\nCOLUMNS\n X C 3\n", "*", " Y C 4\nENDATA\n"),
    "a.lp": ("min 3 x +\n", "\\", "4 y\nend\n"),
    "a.csv": ("3\n", "#", "4\n"),
    "a.mtx": ("%%MatrixMarket matrix array real general\n", "%", "2 1\n3\n4\n"),
    "a.svm": ("1 1:3\n", "#", "-1 1:4\n"),
}


@pytest.fixture
def pieces_of(monkeypatch):
    def pieces_of(size):
        monkeypatch.setattr("problems.source.CHUNK", size)
        monkeypatch.setattr("problems.text.CHUNK", size)

    return pieces_of


@pytest.mark.parametrize("filler", ["comments", "one comment", "blank lines", "one blank line"])
@pytest.mark.parametrize("name", SAMPLES)
def test_comments_and_blanks_take_no_memory(name, filler, tmp_path, pieces_of):
    pieces_of(1 << 13)
    start, mark, rest = SAMPLES[name]
    line, size = f"{mark} a comment\n", 1 << 22
    middle = {
        "comments": line * (size // len(line)),
        "one comment": mark + "x" * size + "\n",
        "blank lines": " \n" * (size // 2),
        "one blank line": " " * size + "\n",
    }[filler]
    (tmp_path / name).write_text(start + rest)
    READERS[name](tmp_path / name)  # for its imports
    (tmp_path / name).write_text(start + middle + rest)
    tracemalloc.start()
    try:
        assert READERS[name](tmp_path / name).ravel().tolist() == [3, 4]
        assert tracemalloc.get_traced_memory()[1] < size / 2
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
@pytest.mark.parametrize("size", [7, 100, 1 << 20])
def test_an_lp_file_may_be_cut_anywhere(size, encoding, tmp_path, pieces_of):
    pieces_of(size)
    n, path = 90, tmp_path / "a.lp"
    costs, squares = (" ".join(f"+\n{j} \\ note\n é{j}{power}" for j in range(n)) for power in ("", " ^ 2"))
    rows = "".join(f" r{j}:\n é{j}\n\n>=\n -{j}\n" for j in range(n))
    bounds = "".join(f" é{j} <= {j}\n" for j in range(n))
    text = f"min {costs} + [ {squares} ] / 2\nst\n{rows}bounds\n{bounds}end\n" + "words after it\n" * n
    path.write_text(text, encoding, newline="\r\n")
    qp = problems.read(path)
    for vector in (qp.c, qp.Q.diagonal(), -qp.row_lower, qp.upper, qp.A.indices):
        np.testing.assert_array_equal(vector, np.arange(n))
    path.write_text(text.replace("<= 70", "<= ?"), encoding, newline="\r\n")
    with pytest.raises(InputError, match=f"line {text[: text.index('<= 70')].count(chr(10)) + 1}: expected"):
        problems.read(path)


def test_a_line_without_an_end_is_not_held(tmp_path, pieces_of, monkeypatch):
    pieces_of(100)
    monkeypatch.setattr("problems.text.LONG_LINE", 1000)
    (tmp_path / "a.lp").write_text("min\n" + "+ x " * 1000 + "\nend")
    assert problems.read(tmp_path / "a.lp").c == [1000]
    (tmp_path / "a.lp").write_text("min\n" + "x" * 4000 + "\nend")
    with pytest.raises(InputError, match="line 2 goes on for more than 1,000 characters"):
        problems.read(tmp_path / "a.lp")


@pytest.mark.parametrize("name", ["a.mps", "a.lp", "a.csv", "a.svm"])
def test_reading_stops_before_slurm_would_kill_it(name, tmp_path, pieces_of, monkeypatch):
    pieces_of(8)
    monkeypatch.setenv("SLURM_MEM_PER_NODE", "1")
    (tmp_path / name).write_text("".join(SAMPLES[name][::2]))
    with pytest.raises(InputError, match=r"memory ran out while reading .*; this Slurm job has"):
        READERS[name](tmp_path / name)


@pytest.mark.skipif(sys.platform != "linux", reason="other systems may not enforce ulimit -v")
def test_running_out_under_ulimit_is_an_input_error(tmp_path):
    (tmp_path / "a.mps").write_text("ROWS\n" + "".join(f" L R{i}\n" for i in range(500_000)) + "ENDATA\n")
    code = (
        "import psutil, resource; from problems import read; "
        "resource.setrlimit(resource.RLIMIT_AS, (psutil.Process().memory_info().vms + 20_000_000, -1)); "
        f"read({str(tmp_path / 'a.mps')!r})"
    )
    errors = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=False).stderr
    assert "InputError" in errors and "the memory ran out while reading it; ulimit -v allows" in errors
