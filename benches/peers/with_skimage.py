"""scikit-image. Its `weight` is λ."""

import io

import numpy as np
from arrays import Array
from PIL import Image
from scipy import ndimage
from skimage import data, draw
from skimage.restoration import denoise_tv_chambolle, inpaint_biharmonic

SIDE = 256


def chambolle(image: Array, lam: float, iterations: int) -> Array:
    return np.asarray(denoise_tv_chambolle(image, weight=lam, eps=0, max_num_iter=iterations))


def compressed(image: Array, quality: float) -> Array:
    file = io.BytesIO()
    Image.fromarray(in_8_bits(image).astype(np.uint8).squeeze()).save(
        file, "JPEG", quality=int(quality)
    )
    return np.asarray(Image.open(file), float).reshape(image.shape)


def in_8_bits(image: Array) -> Array:
    return np.asarray(np.clip(image, 0, 255).round())


def damaged(name: str, kind: str, size: float, other: float) -> Array:
    """The middle of a photograph, its damaged form, and for scratches the biharmonic fill."""
    whole = np.atleast_3d(getattr(data, name)()).astype(float)
    top, left = ((length - SIDE) // 2 for length in whole.shape[:2])
    middle = np.s_[top : top + SIDE, left : left + SIDE]
    truth, rng = whole[middle], np.random.default_rng(0)
    noise, filled = rng.normal(size=truth.shape), truth
    match kind:
        case "white":
            seen = in_8_bits(truth + size * noise)
        case "jpeg":
            seen = compressed(truth + size * noise, other)
        case "correlated":
            noise = ndimage.gaussian_filter(noise, (other, other, 0))
            seen = in_8_bits(truth + size * noise / noise.std())
        case "bars":
            seen, bar = in_8_bits(truth + size * noise), int(other * SIDE)
            truth[:bar] = truth[-bar:] = seen[:bar] = seen[-bar:] = 0
        case "blown":
            truth = truth * 255 / np.quantile(truth, 1 - other)
            truth, seen = np.minimum(truth, 255), in_8_bits(truth + size * noise)
        case "poisson":
            count = truth.max() / size
            seen = count * rng.poisson(truth / count)
        case "impulse":
            chance = rng.random(truth.shape)
            seen = np.where(chance < size, 255.0 * (chance < size / 2), truth)
        case "scratches":
            mask = np.zeros((SIDE, SIDE), bool)
            for _ in range(int(size)):
                mask[draw.line(*rng.integers(0, SIDE, 4))] = True
            mask = ndimage.binary_dilation(mask)
            seen = np.where(mask[..., None], -1, truth)
            filled = inpaint_biharmonic(seen, mask, channel_axis=2)
        case "blurred_jpeg":
            seen = compressed(ndimage.gaussian_filter(truth, (size, size, 0)), other)
        case _:
            streak = np.eye(int(other))[..., None] / other
            seen = in_8_bits(ndimage.convolve(whole, streak)[middle] + size * noise)
    return np.concatenate([truth, seen, filled]).reshape(3 * SIDE, -1)
