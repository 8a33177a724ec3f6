"""From whatever people pass to what the core reads: contiguous float64 or complex128."""

from collections.abc import Callable, Hashable
from typing import Any, Protocol, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import sparse

Array: TypeAlias = NDArray[Any]


class Shaped(Protocol):
    """A SciPy sparse matrix, a linear operator, a data frame or a Dask collection."""

    @property
    def shape(self) -> tuple[Any, ...]: ...


MatrixLike: TypeAlias = ArrayLike | Shaped


def is_dask(data: object) -> bool:
    return hasattr(data, "__dask_graph__") and hasattr(data, "to_delayed")


def refuse_masked(name: str, data: object) -> None:
    """NumPy would drop the mask, and use whatever lies under it."""
    if np.ma.is_masked(data):
        raise ValueError(f"{name} has masked entries; fill them in or leave out their rows")


def numbers(name: str, data: object, *ndims: int, real: bool = False) -> Array:
    """`data` itself if it is a suitable array, and otherwise a copy."""
    refuse_masked(name, data)
    if data is None or sparse.issparse(data):
        raise TypeError(f"{name} must be a dense array, not {type(data).__name__}")
    try:
        array = np.asarray(data)
        if array.dtype.kind not in "biufcO":
            raise TypeError(f"it holds {array.dtype}")
        array = array.astype(complex if array.dtype.kind == "c" else float, copy=False)
    except (TypeError, ValueError, OverflowError) as cause:
        raise TypeError(f"{name} must be an array of numbers: {cause}") from None
    if real and array.dtype.kind == "c":
        raise TypeError(f"{name} must be real, not complex")
    if ndims and array.ndim not in ndims:
        wanted = " or ".join(map(str, ndims))
        raise ValueError(f"{name} must be {wanted}-dimensional, but has the shape {array.shape}")
    return array if _is_readable(array) else array.copy(order="K")


def _is_readable(array: Array) -> bool:
    # NumPy calls an empty array aligned wherever it lies.
    return array.flags.forc and array.flags.aligned and array.size > 0


def vector(name: str, data: object, *, real: bool = False) -> Array:
    """A vector, which may be given as a single column."""
    array = numbers(name, data, real=real)
    return numbers(name, array[:, 0] if array.shape[1:] == (1,) else array, 1)


def check_finite(name: str, array: Array, columns: list[str] | None = None) -> None:
    with np.errstate(all="ignore"):
        if np.isfinite(array.sum()):
            return
    for place in np.argwhere(~np.isfinite(array))[:1].tolist():
        where = f"row {place[0]}, column '{columns[place[1]]}'" if columns else f"index {place}"
        value = str(array[tuple(place)]).replace("nan", "NaN")
        raise ValueError(f"{name} is not finite at {where} (counting from 0): {value}")


def compressed(name: str, matrix: Any, dtype: type = float) -> Any:
    """A sparse matrix by rows or columns, sorted and with no entry twice."""
    if matrix.ndim != 2:
        raise ValueError(f"{name} must be 2-dimensional, but has the shape {matrix.shape}")
    own = matrix.astype(dtype, copy=False)
    own = own if own.format in ("csr", "csc") else own.tocsc()
    if not (
        all(map(_is_readable, (own.data, own.indices, own.indptr))) and own.has_canonical_format
    ):
        own = own.copy()
        own.sum_duplicates()
    return own


def matrix(name: str, data: object) -> Any:
    """An array, a sparse matrix or a linear operator, as it is."""
    return data if sparse.issparse(data) or hasattr(data, "matvec") else numbers(name, data, 2)


def is_complex(*operands: Any) -> bool:
    return any(np.dtype(getattr(each, "dtype", float)).kind == "c" for each in operands)


def operand(name: str, data: Any, dtype: type) -> object:
    """What `matrix` gave, for entries of this type."""
    if sparse.issparse(data):
        return compressed(name, data, dtype)
    if isinstance(data, np.ndarray):
        return data.astype(dtype, copy=False)

    def product(method: str) -> Callable[[Array], Array]:
        def call(x: Array) -> Array:
            try:
                image = getattr(data, method)(x)
            except (AttributeError, NotImplementedError) as cause:
                raise TypeError(f"{name} must have a working {method}: {cause}") from cause
            what = f"the result of {name}.{method}"
            array = numbers(what, image, real=x.dtype.kind == "f").ravel()
            check_finite(what, array)
            return array

        # A real operator may drop the imaginary part of what it is given.
        if dtype is complex and not is_complex(data):
            return lambda x: call(x.real.copy()) + 1j * call(x.imag.copy())
        return lambda x: call(x).astype(dtype, copy=False)

    return tuple(map(int, data.shape)), product("matvec"), product("rmatvec")


def codes(name: str, labels: object, seen: dict[Hashable, int]) -> Array:
    """Numbers the labels as they first come, going on from those that were `seen`."""
    array = np.asarray(labels, dtype=object if isinstance(labels, list | tuple) else None)
    if array.ndim != 1:
        raise ValueError(f"{name} must be 1-dimensional, but has the shape {array.shape}")
    found = np.array([seen.setdefault(label, len(seen)) for label in array.tolist()], np.int64)
    for label, code in seen.items():
        if is_missing(label):
            raise ValueError(f"{name} is missing at row {np.argmax(found == code)}")
    return found


def is_missing(label: object) -> bool:
    """Whether it is None, NaN, or one of pandas' NA and NaT, which are unequal to themselves."""
    return label is None or str(label == label) != "True"  # noqa: PLR0124


def as_matrix(given: Any) -> Any:
    """From the core, which gives a sparse matrix as its parts."""
    return sparse.csc_array(*given) if isinstance(given, tuple) else given


def interval(name: str, ends: Any) -> tuple[float, float]:
    """A pair of `ends`, in which None leaves that side open."""
    try:
        low, high = ends
        return -np.inf if low is None else float(low), np.inf if high is None else float(high)
    except (TypeError, ValueError):
        raise TypeError(f"{name} must be (low, high), not {ends!r}") from None
