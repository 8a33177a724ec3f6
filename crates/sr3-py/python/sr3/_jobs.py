"""Restoring an image, finding the steps in a signal, and grouping tasks."""

from collections.abc import Hashable

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from . import _core
from ._arrays import MatrixLike, codes, is_complex, matrix, numbers, operand, vector
from ._features import Encoding
from ._results import Grouped, Pieces, Restored, concluded, warn
from ._series import columns_of, times


def restore(
    image: ArrayLike,
    *,
    kernel: ArrayLike | None = None,
    lam: float | None = None,
    kappa: float | None = None,
    boundary: str = "reflect",
    noise: str = "auto",
    strength: float | None = None,
    blur: float | None = None,
    mask: ArrayLike | None = None,
    penalty: str = "l1",
    method: str = "auto",
    tol: float | None = None,
    max_iter: int | None = None,
    seed: int = 0,
    threads: int | None = None,
    verbose: bool = False,
) -> Restored:
    """Denoise, deblur or inpaint an image by isotropic total variation.

    Parameters
    ----------
    image : array of rows × columns, or rows × columns × channels
        Every channel is restored, so leave out an alpha channel.
    kernel, blur
        Undo a convolution with this matrix, or a Gaussian blur of this deviation in pixels.
    lam : float
        In the image's own units. It is chosen from the image unless given.
    kappa : float
        Infinity, for exact total variation, if λ is chosen; 1 if λ is given.
    boundary : {"reflect", "periodic", "unknown"}
        What lies beyond the edges. For a blurred photograph it is unknown.
    noise : {"auto", "white", "poisson", "impulse"}
        What the image shows, correlated or not; independent noise; counts; or dead pixels.
    strength : float
        Multiplies the λ that is chosen.
    mask : array of rows × columns
        The pixels at which it is not zero are filled in, as are those of a masked array.
    penalty : str
        On each pixel's gradient norm, such as "l1", "huber:2", "lp:0.5" or "l0".
    method : {"auto", "alternating", "accelerated", "admm"}
    tol : float
        By default enough for five digits of the objective.

    Examples
    --------
    >>> edge = np.repeat([[0.0, 1.0]], 16, axis=1).repeat(32, axis=0)
    >>> noisy = edge + 0.1 * np.random.default_rng(0).normal(size=edge.shape)
    >>> bool(np.std(restore(noisy).image - edge) < 0.03)
    True
    """
    options = dict(locals())
    if kernel is not None and blur is not None:
        raise ValueError("give a kernel or a blur, not both")
    if kernel is not None:
        options["kernel"] = numbers("kernel", kernel, 2, real=True)
    if mask is not None:
        options["mask"] = numbers("mask", mask, 2, real=True) != 0
    if isinstance(image, np.ma.MaskedArray) and mask is None:
        hidden = np.ma.getmaskarray(image)
        image, options["mask"] = image.data, hidden.any(axis=2) if hidden.ndim == 3 else hidden
    given = numbers("image", image, 2, 3, real=True)
    return Restored(**concluded(_core.restore(given, options)), _given=given)


def steps(
    series: ArrayLike,
    *,
    A: MatrixLike | None = None,
    order: int = 1,
    time: ArrayLike | None = None,
    noise: str = "auto",
    lam: float | None = None,
    kappa: float | None = None,
    penalty: str = "l0",
    reconstruction: str = "means",
    tol: float | None = None,
    max_iter: int | None = None,
    threads: int | None = None,
    verbose: bool = False,
) -> Pieces:
    """Find the jumps and levels of a series, or of a signal x of which `series` is Ax.

    Parameters
    ----------
    series : array
        With NaN for a gap. A matrix has a column for each channel, and they share their breaks.
    order : {1, 2}
        Level pieces, or straight pieces that meet.
    time : array
        Numbers or dates, in order. Slopes are then per unit of time: per day, or per second for
        dates that have a time of day.
    noise : {"auto", "white"}
        What a break must stand out from: noise that may be correlated, have spikes, be rounded and
        differ from stretch to stretch; or independent noise of one variance.
    lam, kappa : float
        If λ is given, it sets the price of a break, and κ is 1 unless given.
    reconstruction : {"means", "integrated"}
        At a finite κ, the signal is the mean of x between breaks, or the running sum of w.

    Examples
    --------
    >>> steps([1, 1, 1, 4, 4, 4]).breaks
    [3]
    """
    options = dict(locals())
    if A is None:
        through, values = None, columns_of("series", series)
    elif is_complex(a := matrix("A", A)):
        raise TypeError("A must be real, not complex")
    elif time is not None:
        raise ValueError("a signal that is seen through A has no time")
    else:
        through, values = operand("A", a, float), vector("series", series, real=True)[:, None]
    clock = None if time is None else times("time", time).tolist()
    channels = _core.steps(through, values, clock, options)
    if any(channel["wanders"] for channel in channels):
        warn(
            "the series wanders like a random walk, so only its largest changes count as breaks, "
            'and none is sure; noise="white" gives more'
        )
    fields = concluded(channels[0])
    if len(channels) > 1:
        fields["spikes"] = [channel["spikes"] for channel in channels]
        for name in "signal", "derivative", "lam", "noise", "correlation", "wanders":
            if fields[name] is not None:
                fields[name] = np.stack([channel[name] for channel in channels], axis=-1)
    return Pieces(**fields, _given=values if A is None else None)


def group(
    X: MatrixLike,
    y: ArrayLike,
    tasks: ArrayLike,
    *,
    lam: float | None = None,
    kappa: float | None = None,
    fit_intercept: bool | None = None,
    tol: float | None = None,
    max_iter: int | None = None,
    threads: int | None = None,
    verbose: bool = False,
) -> Grouped:
    """Find which tasks share a linear model, and refit each group.

    Parameters
    ----------
    tasks : array
        A label for each row, such as its site. A task may have fewer rows than there are features.
    lam, kappa : float
        Unless λ is given, the partition with the best evidence is chosen.
    fit_intercept : bool
        By default, intercepts are fitted if the data needs them.

    Examples
    --------
    >>> x = np.sin(np.arange(36.0))
    >>> group(x[:, None], x * np.tile([2, -1, 2], 12), ["a", "b", "c"] * 12).groups
    [['a', 'c'], ['b']]
    """
    options = dict(locals())
    rows = X.toarray() if sparse.issparse(X) else X  # type: ignore[union-attr]
    encoding = Encoding.of(rows, has_intercept=fit_intercept is not False)
    rows = encoding.dense(rows)
    seen: dict[Hashable, int] = {}
    found = _core.group(
        numbers("X", rows, 2, real=True),
        vector("y", y, real=True),
        codes("tasks", tasks, seen),
        options,
    )
    labels, groups = list(seen), found.pop("groups")
    if not all(is_determined for *_, is_determined in groups):
        warn("a group's rows do not determine every coefficient, so its fit has the least norm")
    of_task = {task: each for each in groups for task in each[0]}
    return Grouped(
        tasks=labels,
        groups=[[labels[task] for task in each[0]] for each in groups],
        coefficients={label: of_task[task][1].copy() for task, label in enumerate(labels)},
        intercepts={label: of_task[task][2] for task, label in enumerate(labels)},
        _features=encoding.features,
        **concluded(found),
    )
