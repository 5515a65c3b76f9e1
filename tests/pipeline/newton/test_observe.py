"""`Preconditioner.observe`, and the example that learns from it."""

from pathlib import Path

import numpy as np
import pytest

import pipeline
from pipeline.contracts import Preconditioner
from pipeline.testing import check, samples

EXAMPLES = Path(__file__).parents[3] / "examples"


class Watching(Preconditioner):
    def __init__(self, name):
        self.name, self.own, self.errors = name, pipeline.component("precond", name), []
        self.needs, self.gives, self.setup, self.apply = self.own.needs, self.own.gives, self.own.setup, self.own.apply

    def update(self, system):
        self.own.update(system)
        self.K = system.matrix().toarray()

    def apply(self, r):
        raise NotImplementedError

    def observe(self, v, Kv):
        assert not (v.flags.writeable or Kv.flags.writeable)
        self.errors.append(np.linalg.norm(self.K @ v - Kv) / (np.linalg.norm(abs(self.K) @ abs(v)) or 1))


@pytest.mark.parametrize("krylov", ["cg", "cr", "minres", "symmlq", "sqmr", "gmres", "bicgstab", "ppcg"])
@pytest.mark.parametrize("stop", ["residual", "auto"])
def test_it_sees_each_product_and_costs_none(krylov, stop):
    name = "constraint" if krylov == "ppcg" else "jacobi"
    watcher = Watching(name)
    plain, watched = (
        pipeline.solve(samples()[2], krylov=krylov, stop=stop, precond=precond, max_iter=3)
        for precond in (name, watcher)
    )
    assert (watched.operator_products, watched.objective) == (plain.operator_products, plain.objective)
    assert len(watcher.errors) >= watched.inner_iterations > 0 and max(watcher.errors) < 1e-12


def test_the_example_saves_inner_iterations_and_none_without_its_memory():
    qp = pipeline.generate("problem=tomo", "problem.q=8")
    block, learned, forgetful = (
        pipeline.solve(qp, "stop=residual", *words, config_dir=EXAMPLES).inner_iterations
        for words in (["precond=block"], ["precond=limited_memory"], ["precond=limited_memory", "precond.memory=1"])
    )
    assert learned < 0.85 * block < forgetful
    check(pipeline.component("precond", "limited_memory", base="jacobi", config_dir=EXAMPLES))


def test_check_takes_classes_and_objects():
    class Scaled(Preconditioner):
        def __init__(self, factor=1.0):
            self.factor = factor

        def apply(self, r):
            return self.factor * r

    class Restless(Scaled):
        def observe(self, v, Kv):
            self.factor *= 1.01

    check(Scaled)
    check(own := Scaled(2.0), problem=samples()[3])
    assert vars(own) == {"factor": 2.0}
    with pytest.raises(AssertionError, match="not positive definite"):
        check(Scaled(-1.0))
    with pytest.raises(AssertionError, match="observe must not change P"):
        check(Restless)
    with pytest.raises(pipeline.InputError, match="not int"):
        check(3)


def test_a_component_has_its_defaults_and_checked_options():
    assert (pipeline.component("precond", "ichol", drop=0.01).drop, pipeline.component("krylov", "cg").max_iter) == (
        0.01,
        1000,
    )
    for arguments, options, cause in (
        (("precond", "ichl"), {}, "Did you mean ichol"),
        (("precon", "ichol"), {}, "Did you mean precond"),
        (("precond", "ichol"), {"drop": -1}, "precond.drop=-1 is not valid"),
        (("precond", "ichol"), {"dorp": 1}, "Did you mean drop"),
    ):
        with pytest.raises(pipeline.InputError, match=cause):
            pipeline.component(*arguments, **options)
