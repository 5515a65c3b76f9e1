"""The 18 problems, after Sparco's 2008 version. Random ones match it in distribution only."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.random import Generator
from scipy.sparse.linalg import LinearOperator, aslinearoperator

from pipeline.contracts import Matrix, Vector
from problems.operators import gram_diagonal
from problems.sparco import operators as op
from problems.sparco import signals


@dataclass
class Instance:
    """A signal s = Bw, measured as b = Ms + noise. An omitted M or B is the identity."""

    signal: Vector
    M: Matrix = None
    B: LinearOperator | None = None
    coefficients: Vector | None = None
    """The sparse w that made the signal, if there is one."""
    diagonal: Any = None
    """That of AᵀA, or its expected value. If omitted, it is read from a dense A, or else probed."""
    deviation: float = 0.0
    """Of the noise that is part of Sparco's definition."""
    sources: tuple[str, ...] = ()
    """The names of the signals that are stacked along the first axis."""

    @property
    def A(self) -> Matrix:
        if self.M is None or self.B is None:
            return self.B if self.M is None else self.M
        return aslinearoperator(self.M) @ self.B


def _sparse(w: Vector, M: Matrix = None, B: LinearOperator | None = None, **more: Any) -> Instance:
    return Instance(w if B is None else B @ w, M, B, w.ravel(), **more)


def _in_basis(signal: Vector, M: Matrix, wavelet: str, **more: Any) -> Instance:
    W = op.wavelets(wavelet, *signal.shape)
    return Instance(signal, M, W, W.rmatvec(signal.ravel()), **more)


def _tones_and_spikes(rng: Generator, tones: dict[int, int], spikes: int, M: Matrix = None) -> Instance:
    w = np.concatenate([np.zeros(1024), signals.spikes(rng, 1024, rng.standard_normal(spikes))])
    w[list(tones)] = np.sqrt(512) * np.array(list(tones.values()))
    return _sparse(w, M, op.cosines_and_spikes(1024), diagonal=1.0)


def _audio(K: Vector, **sounds: Vector) -> Instance:
    F = op.lapped_cosines(signals.SAMPLES)
    return Instance(
        np.array(list(sounds.values())),
        op.mixing(K, signals.SAMPLES),
        op.block_diagonal(*[F] * len(sounds)),
        diagonal=np.repeat(gram_diagonal(K), F.shape[1]),
        sources=tuple(sounds),
    )


def _coin_tosses(rng: Generator, m: int, low: float, high: float) -> LinearOperator:
    from problems.sparco.binary import binary

    return binary(rng.integers(2, size=(m, 4096), dtype=bool), low, high)


def _ball(rng: Generator, image: Vector, wavelet: str) -> Instance:
    """M has entries of mean ½ and variance ¼, so E‖Mw‖² = ¼m(‖w‖² + (1ᵀw)²) for a wavelet w."""
    sums = op.wavelets(wavelet, 64, 64).rmatvec(np.ones(4096))
    return _in_basis(image, _coin_tosses(rng, 3200, 0, 1), wavelet, diagonal=3200 / 4 * (1 + sums**2))


def blocksig(rng: Generator) -> Instance:
    return _in_basis(signals.blocks(1024), None, "haar", diagonal=1.0)


def cosspike(rng: Generator) -> Instance:
    return _tones_and_spikes(rng, {4: 4, 12: 2}, 120)


def gcosspike(rng: Generator) -> Instance:
    G = rng.standard_normal((300, 1024))
    return _tones_and_spikes(rng, {3: 2, 9: 3, 20: -1}, 60, G / np.linalg.norm(G, axis=0))


def p3poly(rng: Generator) -> Instance:
    return _in_basis(signals.cubic_pieces(rng, 2048), rng.standard_normal((600, 2048)), "db4", diagonal=600.0)


def sgnspike(rng: Generator) -> Instance:
    return _sparse(
        signals.spikes(rng, 2560, signals.signs(rng, 20)), np.linalg.qr(rng.standard_normal((2560, 600))).Q.T
    )


def blkheavi(rng: Generator) -> Instance:
    return _sparse(np.diff(signals.blocks(128), prepend=0), B=op.heaviside(128), diagonal=np.arange(128, 0, -1))


def blknheavi(rng: Generator) -> Instance:
    norms = np.sqrt(np.arange(1024, 0, -1))
    B = op.heaviside(1024) @ op.scaling(1 / norms)
    return _sparse(np.diff(signals.blocks(1024), prepend=0) * norms, B=B, diagonal=1.0)


def gausspike(rng: Generator) -> Instance:
    return _sparse(signals.spikes(rng, 1024, rng.standard_normal(32)), rng.standard_normal((256, 1024)))


def srcsep1(rng: Generator) -> Instance:
    return _audio(np.array([[0.1375, 0.7250], [0.9905, 0.6888]]), guitar=signals.guitar(), piano=signals.piano())


def srcsep2(rng: Generator) -> Instance:
    K = np.array([[0.6118, 0.9648, 0.2360], [0.7910, 0.2629, 0.9718]])
    return _audio(K, guitar=signals.guitar(), piano=signals.piano(), voice=signals.voice())


def srcsep3(rng: Generator) -> Instance:
    K = np.array([[0.2081, 0.0501, 0.7418], [0.6592, 0.1986, 0.1422], [0.1167, 0.6758, 0.2075]])
    images = np.array([signals.cameraman(), signals.portrait(), rng.random((256, 256)) < 0.01])
    columns = op.scaling(np.tile(signals.spikes(rng, 256, np.ones(220)), 256))
    W, unchanged = op.wavelets("db4", 256, 256), op.identity(256**2)
    M = op.mixing(K, 256**2) @ op.block_diagonal(columns, unchanged, 3 * op.blur(256))
    return Instance(images, M, op.block_diagonal(W, W, unchanged), sources=("cameraman", "portrait", "stars"))


def soccer1(rng: Generator) -> Instance:
    return _ball(rng, signals.grey_ball(), "db4")


def soccer2(rng: Generator) -> Instance:
    return _ball(rng, signals.binary_ball(), "haar")


def yinyang(rng: Generator) -> Instance:
    M = _coin_tosses(rng, 1024, -1 / 64, 1 / 64)
    return _in_basis(signals.yin_yang(rng), M, "haar", diagonal=0.25, deviation=1e-3)


def blurrycam(rng: Generator) -> Instance:
    return _in_basis(signals.cameraman(), op.blur(256), "haar", deviation=np.sqrt(2) / 256)


def blurspike(rng: Generator) -> Instance:
    image = rng.choice([-1.0, 0.0, 1.0], (128, 128), p=[0.005, 0.99, 0.005])
    return _sparse(image, op.blur(128), diagonal=np.sum(op.blur_kernel() ** 2), deviation=5e-4)


def jitter(rng: Generator) -> Instance:
    M = op.restriction((5 * np.arange(200) + rng.integers(-2, 3, 200)) % 1000, 1000)
    return _sparse(signals.spikes(rng, 1000, rng.standard_normal(3)), M, op.cosines(1000), diagonal=0.2)


def spiketrn(rng: Generator) -> Instance:
    pulse, heights = signals.seismic_pulse(), signals.signs(rng, 12) * (0.1 + np.abs(rng.standard_normal(12)))
    diagonal = np.cumsum(np.pad(pulse, (0, 1024 - len(pulse))) ** 2)[::-1]
    return _sparse(signals.spikes(rng, 1024, heights), op.causal_filter(pulse, 1024), diagonal=diagonal)


COLLECTION: dict[int, Callable[[Generator], Instance]] = {
    2: blocksig, 3: cosspike, 5: gcosspike, 6: p3poly, 7: sgnspike, 9: blkheavi, 10: blknheavi, 11: gausspike,
    401: srcsep1, 402: srcsep2, 403: srcsep3, 601: soccer1, 602: soccer2, 603: yinyang, 701: blurrycam, 702: blurspike,
    902: jitter, 903: spiketrn,
}  # fmt: skip
WITH_ENTRIES = (7, 11)
"""The problems whose A is a matrix, not an operator."""
