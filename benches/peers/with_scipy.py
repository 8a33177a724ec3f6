"""Algorithm 4 of the SR3 paper for periodic deblurring, on SciPy's real FFT; and its integrator."""

from typing import Any

import numpy as np
from arrays import Array
from scipy import fft
from scipy.integrate import solve_ivp


def deblur(
    image: Array, kernel: Array, lam: float, kappa: float, iterations: int, threads: int
) -> Array:
    height, width = image.shape
    padded = np.zeros_like(image)
    padded[: kernel.shape[0], : kernel.shape[1]] = kernel
    centre = (-(kernel.shape[0] // 2), -(kernel.shape[1] // 2))
    blur = fft.rfft2(np.roll(padded, centre, axis=(0, 1)), workers=threads)
    down, across = np.sin(np.pi * fft.fftfreq(height)), np.sin(np.pi * fft.rfftfreq(width))
    inverse = 1 / (abs(blur) ** 2 + 4 * kappa * (down[:, None] ** 2 + across**2))
    base, coupling = inverse * blur.conj() * fft.rfft2(image, workers=threads), kappa * inverse

    # x is affine in w, so extrapolating x extrapolates w with half the work.
    x = previous = fft.irfft2(base, image.shape, workers=threads)
    weight = 1.0
    for _ in range(iterations):
        next_weight = (1 + np.sqrt(1 + 4 * weight**2)) / 2
        lead = x + (weight - 1) / next_weight * (x - previous)
        wx, wy = np.roll(lead, -1, 1) - lead, np.roll(lead, -1, 0) - lead
        factor = 1 - lam / kappa / np.maximum(np.sqrt(wx * wx + wy * wy), lam / kappa)
        wx *= factor
        wy *= factor
        modes = fft.rfft2(np.roll(wx, 1, 1) - wx + np.roll(wy, 1, 0) - wy, workers=threads)
        modes *= coupling
        modes += base
        previous, x = x, fft.irfft2(modes, image.shape, workers=threads, overwrite_x=True)
        weight = next_weight
    return np.asarray(x)


def trajectory(flow: dict[str, Any], samples: int) -> Array:
    """A polynomial system's states, from `solve_ivp` at its defaults."""

    def velocity(_: float, x: Array) -> list[float]:
        return [sum(c * np.prod(x**powers) for powers, c in terms) for terms in flow["equations"]]

    t = flow["dt"] * np.arange(samples)
    return np.ascontiguousarray(solve_ivp(velocity, t[[0, -1]], flow["start"], t_eval=t).y.T)
