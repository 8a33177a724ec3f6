"""Nuclear-norm completion by accelerated singular value thresholding, on NumPy's SVD."""

import numpy as np
from arrays import Array


def complete(parts: Array, lam: float, fall: float, goal: float) -> Array:
    """Iterates until the objective is at most `goal`. The threshold falls to `lam` by `fall`."""
    real, imaginary = np.split(parts, 2)
    observed = ~np.isnan(real)
    data = (real + 1j * imaginary)[observed]
    w = previous = np.zeros(real.shape, dtype=complex)
    weight, objective, threshold = 1.0, np.inf, None
    for _ in range(5000):
        next_weight = (1 + np.sqrt(1 + 4 * weight**2)) / 2
        lead = w + (weight - 1) / next_weight * (w - previous)
        lead[observed] = data
        # LAPACK is faster on the tall transpose.
        u, values, vh = np.linalg.svd(lead.T, full_matrices=False)
        threshold = max(lam, fall * (threshold or values[0]))
        kept = values[values > threshold] - threshold
        previous, w = w, ((u[:, : kept.size] * kept) @ vh[: kept.size]).T
        last, objective = objective, np.linalg.norm(w[observed] - data) ** 2 / 2 + lam * kept.sum()
        if objective <= goal:
            break
        weight = 1.0 if objective > last else next_weight
    return np.vstack([w.real, w.imag])
