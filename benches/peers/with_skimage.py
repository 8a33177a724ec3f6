"""scikit-image. Its `weight` is λ."""

import numpy as np
from arrays import Array
from skimage.restoration import denoise_tv_chambolle


def chambolle(image: Array, lam: float, iterations: int) -> Array:
    return np.asarray(denoise_tv_chambolle(image, weight=lam, eps=0, max_num_iter=iterations))
