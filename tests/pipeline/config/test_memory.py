"""A lack of memory ends in a refusal while a problem is built, and in a status while it is solved."""

import subprocess
import sys

import pytest

import pipeline
import problems

CAPPED = """
import psutil, resource, pipeline
qp = pipeline.generate("problem=qap", "problem.n=25")
pipeline.solve(pipeline.generate("problem=qap", "problem.n=3"))
resource.setrlimit(resource.RLIMIT_AS, (psutil.Process().memory_info().vms + 20_000_000, -1))
result = pipeline.solve(qp)
print(result.status, result.message)
pipeline.generate("problem=qap", "problem.n=35")
"""


@pytest.mark.skipif(sys.platform != "linux", reason="other systems may not enforce ulimit -v")
def test_under_a_cap_that_the_estimate_passes():
    shown = subprocess.run([sys.executable, "-c", CAPPED], capture_output=True, text=True, check=False)
    assert shown.stdout.startswith("error out of memory") and "ulimit -v allows" in shown.stdout
    assert "InputError: the memory ran out while building the problem; ulimit -v allows" in shown.stderr


class Huge:
    def __array__(self, *arguments, **options):
        raise MemoryError


@pytest.mark.parametrize(
    "build",
    [
        pipeline.QP,
        lambda huge: pipeline.NLP(sum, abs, x0=huge),
        lambda huge: problems.l1_least_squares([[1.0]], huge),
        lambda huge: problems.basis_pursuit([[1.0]], huge),
        lambda huge: problems.logistic_regression([[1.0]], huge),
        lambda huge: problems.control([[1.0]], [[1.0]], target=huge, beta=1),
        lambda huge: problems.tomography([[1.0]], huge),
    ],
)
def test_each_builder_refuses(build):
    with pytest.raises(pipeline.InputError, match="the memory ran out while building the problem"):
        build(Huge())
