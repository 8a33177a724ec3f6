"""Operations that a solver can hardly avoid, as fast as NumPy does them."""

import numpy as np
from arrays import Array
from scipy import fft


def one_pass(a: Array, b: Array) -> Array:
    return a.T @ b


def one_gram(a: Array, _: Array) -> Array:
    square: Array = a @ a.T if a.shape[0] < a.shape[1] else a.T @ a
    return square[:1]


def one_fft(image: Array) -> Array:
    modes: Array = fft.rfft2(image)[:1].real
    return modes


def one_svd(parts: Array) -> Array:
    real, imaginary = np.split(np.nan_to_num(parts), 2)
    values: Array = np.linalg.svd((real + 1j * imaginary).T, full_matrices=False)[1]
    return values
