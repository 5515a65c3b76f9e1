import numpy as np
import pytest

import pipeline
from pipeline.testing import samples


def test_the_solution_is_off_by_the_noise():
    options = ("krylov=perturbed", "krylov.noise=1e-3", "system=augmented", "max_iter=4", "diagnostics.dump=true")
    found = pipeline.solve(samples()[1], *options).diagnostics
    exact = (np.linalg.solve(found[f"matrix_{k}"].toarray(), found[f"rhs_{k}_0"]) for k in range(4))
    errors = [found[f"solution_{k}_0"] - u for k, u in enumerate(exact)]
    assert np.std(errors) == pytest.approx(1e-3, rel=0.4)


def test_the_noise_follows_the_seed():
    options = ("krylov=perturbed", "krylov.noise=1e-3", "max_iter=1")
    first, again, other = (
        pipeline.solve(samples()[1], *options, f"seed={seed}").history[0]["mu"] for seed in (1, 1, 2)
    )
    assert first == again != other
