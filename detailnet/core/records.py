"""Tables of records, which kernels read by field: ``poles[3].x``.

A kernel hands a tuple of arrays on as seven words for each array. A table is one array and a record
one pointer, so code on records compiles sooner and runs faster.
"""

import inspect
from typing import Any, ClassVar, Protocol, Self, TypeVar, cast, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

Row_co = TypeVar("Row_co", covariant=True)


class Table(Protocol[Row_co]):
    """A NumPy array of records."""

    def __len__(self) -> int: ...

    @overload
    def __getitem__(self, row: int, /) -> Row_co: ...
    @overload
    def __getitem__(self, rows: slice, /) -> "Table[Row_co]": ...
    @overload
    def __getitem__(self, field: str, /) -> NDArray[Any]: ...


class Record:
    """Declares fields by annotating them as int, float or bool. It has no instances of its own.

    Without numba, an attribute of NumPy's scalars, such as `item` or `size`, would hide a field.
    """

    _dtype: ClassVar[np.dtype[Any]]

    def __init_subclass__(cls) -> None:
        fields = np.dtype(list(inspect.get_annotations(cls).items()), align=True)
        cls._dtype = np.dtype((np.record, fields))  # whose fields are attributes without numba too

    @classmethod
    def table(cls, rows: int, /, **columns: ArrayLike) -> Table[Self]:
        """Make so many records, with zero in the fields that are not given."""
        table = np.zeros(rows, cls._dtype)
        for name, values in columns.items():
            table[name] = values
        return cast(Table[Self], table)
