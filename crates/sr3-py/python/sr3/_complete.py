"""Filling in the gaps of a matrix."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from . import _core
from ._arrays import Array, MatrixLike, interval, numbers
from ._display import some
from ._results import Completed, concluded, warn
from ._settings import Range

MOST_CELLS = 1 << 28
"""The most that are formed for a sparse matrix."""


def complete(
    matrix: MatrixLike,
    *,
    lam: float | None = None,
    kappa: float | None = None,
    penalty: str = "lp:0.5",
    midpoint_offset: bool = False,
    rank: int | None = None,
    at: tuple[ArrayLike, ArrayLike] | None = None,
    hermitian: bool = False,
    offsets: bool | None = None,
    standardize: bool | None = None,
    conditional_mean: bool | None = None,
    range: Range | None = None,
    keep_observed: bool = False,
    leave_unknown: bool = False,
    tol: float | None = None,
    max_iter: int | None = None,
    seed: int = 0,
    threads: int | None = None,
    verbose: bool = False,
) -> Completed:
    """Fill in a real or complex matrix, by fitting one of low rank to the entries that it has.

    Parameters
    ----------
    matrix : array or sparse matrix
        What is NaN, masked, or not stored in a sparse matrix is missing.
    lam, rank
        Unless they are given, held-out entries choose them.
    kappa : float
        An observed entry D becomes (D + κW)/(1 + κ), unless `keep_observed`; 1 by default.
    penalty : str
        On each singular value: "l1" is the nuclear norm and "l0" the rank.
    midpoint_offset : bool
        Complete a square seismic slice of sources by receivers in midpoint-offset coordinates.
    at : (rows, columns)
        The entries to predict. A sparse matrix is then never made dense.
    hermitian : bool
        The matrix is Hermitian, or symmetric if it is real.
    offsets, standardize : bool
        Whether first to take out row and column offsets, and to scale the columns.
    conditional_mean : bool
        Whether to fill a table by the conditional means of a Gaussian, in place of a low rank.
        By default held-out entries decide.
    range : (low, high)
        Hold the result in this range. An end may be None.
    leave_unknown : bool
        Leave an entry NaN if its row or its column has no observation.

    Examples
    --------
    >>> gappy = np.outer([1.0, 2, 3, 4], [1.0, 2, 3])
    >>> gappy[3, 2] = np.nan
    >>> float(complete(gappy, rank=1, lam=0).matrix[3, 2].round(2))
    12.0
    """
    options = dict(locals())
    if at is not None:
        options["at"] = _pairs(at)
    options["wants_matrix"] = at is None or not sparse.issparse(matrix)
    return Completed(**run(matrix, options))


def _pairs(at: tuple[ArrayLike, ArrayLike]) -> tuple[Array, ...]:
    lists = [np.asarray(indices) for indices in at] if isinstance(at, tuple) else []
    if len(lists) != 2 or lists[0].ndim != 1 or lists[0].shape != lists[1].shape:
        raise ValueError("at must be a tuple of rows and columns, two lists of one length")
    if any(each.size and (each.dtype.kind not in "iu" or each.min() < 0) for each in lists):
        raise ValueError("the rows and columns in at must be whole numbers from 0 on")
    return tuple(each.astype(np.int64) for each in lists)


def with_gaps(data: Any) -> Any:
    """`data` with NaN for what is masked or NA."""
    if isinstance(data, np.ma.MaskedArray):
        return np.where(np.ma.getmaskarray(data), np.nan, numbers("the matrix", data.data))
    if hasattr(data, "iloc") and any(not isinstance(each, np.dtype) for each in data.dtypes):
        return data.astype(float)
    return data


def check_fits_in_memory(shape: tuple[int, ...]) -> None:
    if math.prod(shape) > MOST_CELLS:
        raise ValueError(f"{shape} is too large to fill; name the entries, as in complete(at=…)")


def run(data: Any, options: dict[str, Any]) -> dict[str, Any]:
    """The core's reply, with a warning for what the data does not determine."""
    if options["range"] is not None:
        options = options | {"range": interval("range", options["range"])}
    if sparse.issparse(data):
        if data.ndim != 2:
            raise ValueError(f"the matrix must be 2-dimensional, but has the shape {data.shape}")
        if options["wants_matrix"]:
            check_fits_in_memory(data.shape)
        stored = data.tocoo()
        places = (stored.row.astype(np.int64), stored.col.astype(np.int64))
        options = options | {"places": places, "shape": data.shape}
        found = _core.complete(numbers("the matrix", stored.data), options)
    else:
        found = _core.complete(numbers("the matrix", with_gaps(data), 2), options)
    for noun, lines in zip(("rows", "columns"), found.pop("unobserved"), strict=True):
        if lines and not options["midpoint_offset"]:
            listed = some(lines, 5)
            fate = "left missing" if options["leave_unknown"] else "given average values"
            warn(f"{noun} with no observation ({listed}) cannot be determined, and are {fate}")
    return concluded(found)
