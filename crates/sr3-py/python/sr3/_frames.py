"""One view of a data frame's columns, whether it is from pandas, Dask, polars or Arrow."""

from enum import Enum, auto
from typing import Any, NamedTuple

import narwhals.stable.v2 as nw
import numpy as np

from ._arrays import Array, is_dask


class Kind(Enum):
    NUMBERS = auto()
    TIMES = auto()
    CATEGORIES = auto()
    OTHER = auto()
    """Text, or objects that may be anything."""


class Factors(NamedTuple):
    """A column as its different values."""

    values: list[Any]
    codes: Array
    """Each cell's place among the values, or -1 if it is missing."""


class PandasFrame:
    """Also Dask's frame. Unlike narwhals, this allows names that repeat or are not text."""

    def __init__(self, native: Any) -> None:
        self.native, self.names, self._dtypes = native, list(native.columns), list(native.dtypes)

    def kind(self, j: int) -> Kind:
        dtype = self._dtypes[j]
        if hasattr(dtype, "categories"):
            return Kind.CATEGORIES
        if dtype.kind in "mM":
            return Kind.TIMES
        return Kind.NUMBERS if dtype.kind in "biufc" else Kind.OTHER

    def numbers(self, j: int) -> Array:
        return np.asarray(self.native.iloc[:, j].to_numpy(float, na_value=np.nan))

    def factors(self, j: int) -> Factors:
        codes, values = self.native.iloc[:, j].factorize()
        return Factors(list(values), codes)

    def select(self, columns: list[int]) -> Any:
        return self.native.iloc[:, columns]


class NarwhalsFrame:
    """Any other frame that is in memory."""

    def __init__(self, frame: "nw.DataFrame[Any]") -> None:
        self.native, self.names, self._frame = frame.to_native(), frame.columns, frame

    def _column(self, j: int) -> "nw.Series[Any]":
        return self._frame.get_column(self.names[j])

    def kind(self, j: int) -> Kind:
        dtype = self._column(j).dtype
        if dtype in (nw.Categorical, nw.Enum):
            return Kind.CATEGORIES
        if dtype.is_temporal():
            return Kind.TIMES
        if dtype.is_nested():
            raise TypeError(f"column '{self.names[j]}' holds lists or records; leave it out")
        return Kind.NUMBERS if dtype.is_numeric() or dtype == nw.Boolean else Kind.OTHER

    def numbers(self, j: int) -> Array:
        return np.asarray(self._column(j).to_numpy(), float)

    def factors(self, j: int) -> Factors:
        places: dict[Any, int] = {}
        cells = self._column(j).to_list()
        codes = [-1 if cell is None else places.setdefault(cell, len(places)) for cell in cells]
        return Factors(list(places), np.array(codes, int))

    def select(self, columns: list[int]) -> Any:
        return self._frame.select([self.names[j] for j in columns]).to_native()


Frame = PandasFrame | NarwhalsFrame


def as_frame(data: Any) -> Frame | None:
    """None unless `data` is a data frame."""
    if hasattr(data, "iloc") and hasattr(data, "columns"):
        return PandasFrame(data)
    if isinstance(data, np.ndarray) or is_dask(data):
        return None
    if hasattr(data, "to_struct_array") and hasattr(data, "num_rows"):
        import pyarrow  # Narwhals takes Arrow's tables, but not its record batches.

        data = pyarrow.table(data)
    frame = nw.from_native(data, pass_through=True)
    if isinstance(frame, nw.LazyFrame):
        raise TypeError("a lazy frame must be in memory first; pass its collect()")
    return NarwhalsFrame(frame) if isinstance(frame, nw.DataFrame) else None
