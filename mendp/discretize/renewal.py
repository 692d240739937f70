"""The renewal equation on a lattice of times, for block replacement and for a fleet's forecast.

A sequence along the last axis holds what happens at times 0, 1, 2, ... of the lattice.
"""

import numpy as np
from scipy.fft import next_fast_len

from mendp.models.formulas.pieces import Array

# The Fourier transform wraps round. Damping leaves this much of what wraps, and costs five digits of 16.
_WRAPPED = 1e-10


def convolve(left: Array, right: Array) -> Array:
    """The convolution of two sequences of one length, up to that length."""
    size = _padded(right)
    return np.fft.irfft(np.fft.rfft(left, size) * np.fft.rfft(right, size), size)[..., : len(right)]


def solve_renewal(first: Array, kernel: Array) -> Array:
    """The solution of ``V = first + convolve(V, kernel)``, by the damped Fourier transform.

    `first` is what the first cycle brings, and `kernel` the distribution of a cycle's length.

    >>> solve_renewal(np.array([1.0, 0, 0, 0]), np.array([0, 0.5, 0.5, 0])).round(6)
    array([1.   , 0.5  , 0.75 , 0.625])
    """
    size = _padded(kernel)
    damping = _WRAPPED ** (np.arange(len(kernel)) / size)
    transform = np.fft.rfft(first * damping, size) / (1 - np.fft.rfft(kernel * damping, size))
    return np.fft.irfft(transform, size)[..., : len(kernel)] / damping


def _padded(sequence: Array) -> int:
    """A length that is quick to transform, and at least twice that of the sequence."""
    return next_fast_len(2 * len(sequence), real=True)
