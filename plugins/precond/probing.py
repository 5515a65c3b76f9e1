"""What a few products tell about a matrix whose entries cannot be read.

The probes are combs: random signs at every p-th place, and zeros between, so that p combs cover every place. In a band
narrower than p no two teeth meet, and they give the diagonal exactly. On any other matrix they are, on average, as good
as p vectors of random signs (Bekas, Kokiopoulou and Saad, 2007). Sets of vectors are stored as the rows of an array.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from scipy.special import polygamma, stdtrit

from pipeline.contracts import Vector

Product = Callable[[Vector], Vector]

GAP = 3.0
"""A singular value of the probes' images stands out if it is this many times the least."""
CHANCE = 1e-4
"""How often noise may pass for a diagonal entry. Each such entry costs a Krylov method about one iteration."""
EXACT = 1e-6
"""A relative error that counts as none. It is loose enough for an operator in single precision."""
TINY = 1e-150


@dataclass
class Likeness:
    """diag(diagonal) + UᵀU, which stands for a positive semidefinite matrix."""

    diagonal: Vector
    U: Vector
    is_exact: bool = False
    """Whether `diagonal` was given, or read without a sign of noise, so that more probes would tell nothing new."""

    @classmethod
    def of(cls, diagonal: Vector) -> "Likeness":
        return cls(np.abs(diagonal), np.empty((0, diagonal.size)), is_exact=True)

    def low_rank_diagonal(self) -> Vector:
        return np.einsum("ij,ij->j", self.U, self.U)


def probe(multiply: Product, scale: Vector, period: int, rng: np.random.Generator) -> Likeness:
    """From period + 1 products, and one more for each row of U. `scale` is a guess at the diagonal.

    The extra comb repeats the first with other signs, and so shows the noise. Where there is some, the few directions
    that stand out of the images, as a factor model's do, go to U, and the diagonal is that of the rest.
    """
    n, period = scale.size, min(period, scale.size)
    scaled, root = equilibrated(multiply, scale)
    z, other = _signs(n, rng), _signs(n, rng)
    combs = np.array([*_combs(z, period), next(_combs(other, period))])
    images = np.array([scaled(comb) for comb in combs])
    teeth = np.arange(n) % period, np.arange(n)

    def readings() -> tuple[Vector, Vector]:
        own = images[teeth] / z
        return own, images[-1, ::period] / other[::period] - own[::period]

    own, noise = readings()
    if np.all(np.abs(noise) <= EXACT * np.abs(own[::period])):
        return Likeness.of(own * root**2)
    U = nystrom(scaled, _outstanding(images[:-1]))
    images -= (combs @ U.T) @ U
    own, noise = readings()
    images[teeth] = 0
    others = np.einsum("ij,ij->j", images[:-1], images[:-1])
    return Likeness(_denoised(own, others, noise, root**2, period), U * root)


def equilibrated(multiply: Product, scale: Vector) -> tuple[Product, Vector]:
    """The product with R⁻¹QR⁻¹, and R = √scale. An empty column must not magnify the product's rounding errors."""
    root = np.sqrt(np.maximum(scale, 1e-14 * scale.max() or 1.0))
    return lambda v: multiply(v / root) / root, root


def nystrom(multiply: Product, basis: Vector) -> Vector:
    """U with UᵀU = QBᵀ(BQBᵀ)⁺BQ, which agrees with Q on the rows of B = `basis` and is nowhere above it."""
    if not basis.size:
        return basis
    images = np.array([multiply(v) for v in basis])
    values, vectors = np.linalg.eigh(images @ basis.T)
    kept = values > 1e-10 * np.abs(values).max()
    return (vectors[:, kept] / np.sqrt(values[kept])).T @ images


def gram_diagonal(multiply: Product, weights: Vector, period: int, rng: np.random.Generator) -> Vector:
    """The diagonal of M diag(weights) Mᵀ, from `period` products with M."""
    z = rng.choice([-1.0, 1.0], weights.size) * np.sqrt(weights)
    squares = sum(multiply(comb) ** 2 for comb in _combs(z, min(period, z.size)))
    assert isinstance(squares, np.ndarray)
    if period < z.size and (seen := squares > 0).any():
        squares[seen] = _shrunk(squares[seen], _log_variance(period))
    return squares


def _signs(n: int, rng: np.random.Generator) -> Vector:
    """Of slightly different sizes, so that equal entries cannot cancel."""
    return rng.choice([-1.0, 1.0], n) * rng.uniform(0.9, 1.1, n)


def _combs(z: Vector, period: int) -> Iterator[Vector]:
    for first in range(period):
        comb = np.zeros_like(z)
        comb[first::period] = z[first::period]
        yield comb


def _outstanding(images: Vector) -> Vector:
    """The leading right singular vectors, if a gap parts them from the rest."""
    squares, vectors = np.linalg.eigh(images @ images.T)
    kept = squares > max(GAP**2 * squares[0], 1e-12 * squares[-1])
    return (vectors[:, kept] / np.sqrt(squares[kept])).T @ images


def _denoised(own: Vector, others: Vector, noise: Vector, scale: Vector, period: int) -> Vector:
    """The diagonal, from each row's reading `own` and the sum of squares `others` of what the other combs left in it.

    A reading stands if it passes Student's test. In a dense row it is mostly noise, but the row's norm is still known
    to within about 1/√(2·period). Those rows get their norms, times the mean ratio of reading to norm among them.
    """
    variance = others / (period - 1) + (EXACT * own) ** 2 + TINY
    variance *= min(1.0, np.minimum(noise**2 / (2 * variance[::period]), 10).mean())  # less, if entries decay
    diagonal, vague = np.abs(own), own**2 < stdtrit(period - 1, CHANCE) ** 2 * variance
    if vague.any():
        norms = np.sqrt(own**2 + others)[vague] + TINY
        steadied = _shrunk(norms * scale[vague], _log_variance(period) / 4) / scale[vague]
        ratio = max(np.mean(own[vague] / norms), own.size**-0.5)
        diagonal[vague] = steadied * ratio / np.mean(steadied / norms)
    return diagonal * scale


def _log_variance(terms: int) -> float:
    """Of the logarithm of a sum of squares of normal variables."""
    return float(polygamma(1, terms / 2))


def _shrunk(values: Vector, variance: float) -> Vector:
    """James and Stein's estimate in the logarithms, whose noise has this variance: a constant comes out constant."""
    logs = np.log(values)
    return np.exp(logs.mean() + (1 - variance / max(logs.var(), variance)) * (logs - logs.mean()))
