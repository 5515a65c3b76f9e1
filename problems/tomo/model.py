"""min ½‖m − (C ⊗ R)x‖² + ½ρ‖x‖² + η Σ_{i<j} xᵢᵀxⱼ + tv Σ TV(xᵢ) over x ≥ 0.

Without the total variation this is the QP of Zanetti and Gondzio §5.1, for k materials.
"""

import math
from functools import partial
from typing import Any

import numpy as np
from scipy.sparse.linalg import LinearOperator

from pipeline.contracts import (
    QP,
    CoarseHessian,
    Composite,
    CompositeProblem,
    Convex,
    Diagonal,
    Findings,
    InputError,
    PixelBlocks,
    SquaredLoss,
    Threaded,
    Vector,
)
from problems.differences import gradient
from problems.quality import compare, panels
from problems.tomo.scanner import Scanner


def require_convex(rho: float, eta: float, prefix: str = "") -> None:
    if eta < 0:
        raise InputError(f"{prefix}eta={eta:g} is negative")
    if eta > rho:
        raise InputError(f"{prefix}eta={eta:g} is above {prefix}rho={rho:g}: convexity needs eta <= rho")


def reconstruction(
    R: Scanner, C: Vector, m: Vector, rho: float, eta: float, truth: Vector | None, tv: float = 0.0
) -> QP:
    """Q = CᵀC ⊗ RᵀR + ((ρ − η)I + η11ᵀ) ⊗ I, for a sinogram in m at each energy."""
    k = C.shape[1]
    gram, penalty = C.T @ C, (rho - eta) * np.eye(k) + eta

    def hessian(x: Vector) -> Vector:
        images = x.reshape(k, R.q, R.q)
        product = R.adjoint(mix(gram, R.forward(images)))
        product += mix(penalty, images)
        return product.ravel()

    c = -R.adjoint(mix(C.T, m)).ravel()
    hessian(c)  # compiles the kernels before the solver's clock starts
    long_range = gram[..., None] * R.gram_diagonal().ravel()
    blocks = long_range + penalty[..., None]
    coarse = CoarseHessian(R.q, lambda cells: np.kron(gram, R.coarse_gram(cells)).astype(float), long_range)
    diagonal, structure = np.einsum("iip->ip", blocks).ravel(), (Threaded(), PixelBlocks(blocks), coarse)
    name, interpret = f"tomo {R.q}x{R.q}", partial(_findings, R, C, m, truth)
    if tv:
        A, W = _stacked(R, C, penalty), gradient(R.q, R.q, images=k)
        loss = SquaredLoss(np.pad(m.ravel(), (0, A.shape[0] - m.size)))
        model = Composite(loss, A, lambda weights: diagonal, tv, W, parts=2, nonnegative=True)
        return CompositeProblem(model, name, interpret, structure)
    return QP(
        c,
        LinearOperator((c.size, c.size), matvec=hessian, rmatvec=hessian, dtype=float),
        lower=0,
        offset=0.5 * float(np.vdot(m, m)),
        name=name,
        structure=(Convex(), Diagonal(diagonal), *structure),
        interpret=interpret,
    )


def _stacked(R: Scanner, C: Vector, penalty: Vector) -> LinearOperator:
    """[C ⊗ R; L ⊗ I] with LᵀL = `penalty`, which makes the quadratic terms one sum of squares."""
    values, vectors = np.linalg.eigh(penalty)
    L = (vectors * np.sqrt(np.abs(values))).T[values > 0]
    k, pixels, rays = C.shape[1], R.q**2, len(C) * math.prod(R.shape)

    def forward(x: Vector) -> Vector:
        return np.concatenate([mix(C, R.forward(x.reshape(k, R.q, R.q))).ravel(), (L @ x.reshape(k, -1)).ravel()])

    def adjoint(y: Vector) -> Vector:
        images = R.adjoint(mix(C.T, y[:rays].reshape(-1, *R.shape))).ravel()
        return images + (L.T @ y[rays:].reshape(-1, pixels)).ravel() if L.size else images

    return LinearOperator((rays + len(L) * pixels, k * pixels), forward, adjoint, dtype=float)


def mix(weights: Vector, stack: Vector) -> Vector:
    """(weights ⊗ I) applied to a stack of images or sinograms."""
    return (weights @ stack.reshape(len(stack), -1)).reshape(-1, *stack.shape[1:])


def _findings(R: Scanner, C: Vector, m: Vector, truth: Vector | None, x: Vector) -> Findings:
    images = x.reshape(-1, R.q, R.q)
    arrays = {f"material_{i}": image for i, image in enumerate(images, 1)}
    pictures = {name: panels(None if truth is None else truth[i], images[i]) for i, name in enumerate(arrays)}
    quality = {"misfit": float(np.linalg.norm(mix(C, R.forward(images)) - m) / np.linalg.norm(m))} if m.any() else {}
    if truth is not None:
        quality |= compare(truth, images)
        for name, true, image in zip(arrays, truth, images, strict=True):
            quality |= {f"{name}_{figure}": value for figure, value in compare(true, image).items()}
        threshold = truth.max() / 2
        quality["misclassified"] = float(np.mean(_labels(images, threshold) != _labels(truth, threshold)))
    return Findings(pictures, quality, arrays)


def _labels(images: Vector, threshold: float) -> Any:
    """Each pixel's commonest material, or 0 if all together stay under the threshold."""
    return np.where(images.sum(axis=0) > threshold, images.argmax(axis=0) + 1, 0)
