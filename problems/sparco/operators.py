"""The fast operators from which the Sparco problems are composed. Images are flattened by rows."""

import math
from collections.abc import Callable
from itertools import product
from typing import Any

import numpy as np
import pywt
from scipy import fft
from scipy.sparse.linalg import LinearOperator

from pipeline.contracts import Vector

LEVELS = 5
Map = Callable[[Any], Any]


def operator(output: int | tuple[int, ...], input: int | tuple[int, ...], forward: Map, back: Map) -> LinearOperator:
    """A map between arrays of these shapes, and its transpose, as an operator on flat vectors."""
    return LinearOperator(
        (int(np.prod(output)), int(np.prod(input))),
        matvec=lambda x: forward(x.reshape(input)).ravel(),
        rmatvec=lambda y: back(y.reshape(output)).ravel(),
        dtype=float,
    )


def identity(n: int) -> LinearOperator:
    return operator(n, n, np.copy, np.copy)


def scaling(weights: Vector) -> LinearOperator:
    return operator(weights.shape, weights.shape, lambda x: weights * x, lambda y: weights * y)


def block_diagonal(*parts: LinearOperator) -> LinearOperator:
    """For parts of one shape."""
    (m, n), k = parts[0].shape, len(parts)
    return operator(
        (k, m),
        (k, n),
        lambda x: np.array([part.matvec(piece) for part, piece in zip(parts, x, strict=True)]),
        lambda y: np.array([part.rmatvec(piece) for part, piece in zip(parts, y, strict=True)]),
    )


def mixing(K: Vector, n: int) -> LinearOperator:
    """K ⊗ I."""
    return operator((len(K), n), (K.shape[1], n), lambda x: K @ x, lambda y: K.T @ y)


def restriction(rows: Any, n: int) -> LinearOperator:
    return operator(len(rows), n, lambda x: x[rows], lambda y: np.bincount(rows, y, n))


def cosines(n: int) -> LinearOperator:
    """Cᵀ, the synthesis of the orthonormal DCT-II."""
    return operator(n, n, lambda x: fft.idct(x, norm="ortho"), lambda y: fft.dct(y, norm="ortho"))


def cosines_and_spikes(n: int) -> LinearOperator:
    """[Cᵀ I]."""
    C = cosines(n)
    return operator(n, (2, n), lambda x: C.matvec(x[0]) + x[1], lambda y: np.array([C.rmatvec(y), y]))


def lapped_cosines(n: int, hop: int = 256) -> LinearOperator:
    """Cosine blocks of 2 × hop samples that overlap by half, with a rectangular window, cut off after n samples."""
    blocks = math.ceil(n / hop) - 1

    def synthesize(x: Vector) -> Vector:
        pieces, signal = fft.idct(x, norm="ortho"), np.zeros((blocks + 1, hop))
        signal[:-1] = pieces[:, :hop]
        signal[1:] += pieces[:, hop:]
        return signal.ravel()[:n]

    def analyse(y: Vector) -> Vector:
        halves = np.concatenate([y, np.zeros(-n % hop)]).reshape(-1, hop)
        return fft.dct(np.hstack([halves[:-1], halves[1:]]), norm="ortho")

    return operator(n, (blocks, 2 * hop), synthesize, analyse)


def wavelets(name: str, *shape: int) -> LinearOperator:
    """W, the periodic orthonormal synthesis of five levels. Coarser coefficients lie nearer the origin of the array."""
    wavelet, axes = pywt.Wavelet(name), tuple(range(len(shape)))
    # PyWavelets centres its filters, and Sparco starts them at sample 0.
    shift = ((wavelet.dec_len // 2 - 1) * (2**LEVELS - 1),) * len(shape)

    def subbands(level: int) -> dict[str, tuple[slice, ...]]:
        halves = [{"a": slice(n >> level), "d": slice(n >> level, 2 * (n >> level))} for n in shape]
        return {"".join(key): tuple(map(dict.__getitem__, halves, key)) for key in product("ad", repeat=len(shape))}

    levels, coarse = [subbands(level) for level in range(1, LEVELS + 1)], "a" * len(shape)

    def synthesize(x: Vector) -> Vector:
        signal = x[levels[-1][coarse]]
        for bands in reversed(levels):
            signal = pywt.idwtn({key: x[at] for key, at in bands.items()} | {coarse: signal}, wavelet, "periodization")
        return np.roll(signal, shift, axes)

    def analyse(y: Vector) -> Vector:
        x, parts = np.empty(shape, np.result_type(y, float)), {coarse: np.roll(y, np.negative(shift), axes)}
        for bands in levels:
            parts = pywt.dwtn(parts[coarse], wavelet, "periodization")
            for key, at in bands.items():
                x[at] = parts[key]
        return x

    return operator(shape, shape, synthesize, analyse)


def heaviside(n: int) -> LinearOperator:
    return operator(n, n, np.cumsum, lambda y: np.cumsum(y[::-1])[::-1])


def blur_kernel() -> Vector:
    p, q = np.ogrid[-4:5, -4:5]
    kernel = 1 / (1 + p**2 + q**2)
    return kernel / kernel.sum()


def blur(side: int) -> LinearOperator:
    """P, the circular convolution with `blur_kernel`. It is symmetric."""
    spectrum = fft.rfft2(np.roll(np.pad(blur_kernel(), (0, side - 9)), (-4, -4), (0, 1))).real.copy()

    def convolve(x: Vector) -> Vector:
        return fft.irfft2(spectrum * fft.rfft2(x), x.shape, overwrite_x=True)

    return operator((side, side), (side, side), convolve, convolve)


def causal_filter(kernel: Vector, n: int) -> LinearOperator:
    """The lower-triangular Toeplitz matrix whose first column starts with `kernel`."""
    size = fft.next_fast_len(n + len(kernel), real=True)
    spectrum = fft.rfft(kernel, size)

    def convolve(x: Vector) -> Vector:
        return fft.irfft(spectrum * fft.rfft(x, size), size)[:n]

    return operator(n, n, convolve, lambda y: convolve(y[::-1])[::-1])
