import numpy as np
import pytest

import pipeline
from pipeline.config.api import generate
from pipeline.contracts import Composite, InputError
from pipeline.testing import check
from problems.tv import partial_dct


def test_the_measurements_are_orthonormal_and_hold_the_mean():
    A = partial_dct((6, 10), 0.25, np.random.default_rng(0)) @ np.eye(60)
    assert np.allclose(A @ A.T, np.eye(15))
    assert np.allclose(A[0], 60**-0.5)


def test_a_blocky_image_of_the_users_is_recovered(tmp_path):
    image = np.zeros((14, 20))
    image[3:9, 5:] = 200
    np.save(tmp_path / "image.npy", image)
    qp = generate("problem=tv", f"problem.image={tmp_path / 'image.npy'}", "problem.fraction=0.4")
    down, across = np.diff(image, axis=0, append=image[-1:]), np.diff(image, axis=1, append=image[:, -1:])
    assert qp.objective(image.ravel()) == pytest.approx(qp.get(Composite).tau * np.hypot(down, across).sum())
    findings = qp.interpret(pipeline.solve(qp, "tol=1e-5").x)
    assert findings.quality["relative_error"] < 1e-2
    assert findings.pictures["image"]["reconstruction"].shape == image.shape


def test_bad_images_are_refused(tmp_path):
    np.save(path := tmp_path / "line.npy", np.ones(5))
    with pytest.raises(InputError, match="one image"):
        generate("problem=tv", f"problem.image={path}")
    with pytest.raises(InputError, match="no effect"):
        generate("problem=tv", f"problem.image={path}", "problem.q=8")


def test_contract():
    check("problem=tv", "problem.q=8")
