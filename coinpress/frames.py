"""Data frames as numbers: pandas' own, and those of other libraries, such as polars, through narwhals."""

import sys
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray


def is_pandas(X: object) -> bool:
    pandas = sys.modules.get("pandas")
    return pandas is not None and isinstance(X, pandas.DataFrame)


def other_frame(X: Any) -> Any:
    """X as a narwhals frame, if it is a data frame of another library. Otherwise None."""
    if is_pandas(X) or not hasattr(type(X), "columns"):
        return None
    import narwhals

    frame = narwhals.from_native(X, eager_only=True, pass_through=True)
    if not isinstance(frame, narwhals.DataFrame):
        raise TypeError(f"X is a {type(X).__name__}, which is not a table in memory: collect it first")
    return frame


def _refusal(name: object, kind: object) -> TypeError:
    return TypeError(f"column {name!r} holds {kind}, not real numbers: convert it or leave it out")


def _column(name: object, column: Any) -> NDArray[np.float64]:
    if column.dtype.kind in "biuf":
        return column.to_numpy(dtype=np.float64, na_value=np.nan)
    known = column.notna().to_numpy()
    values, cells = np.full(len(column), np.nan), column[known].tolist()
    if column.dtype.name == "category" or not all(
        isinstance(cell, Real | Decimal | np.bool_) for cell in cells
    ):
        raise _refusal(name, column.dtype)
    values[known] = cells
    return values


def numbers(X: Any) -> NDArray[Any] | None:
    """The frame's values, with NaN for missing ones. None if X is no data frame."""
    if is_pandas(X):
        kinds = set(X.dtypes)
        if not kinds or (
            len(kinds) == 1 and isinstance(kind := kinds.pop(), np.dtype) and kind.kind in "biuf"
        ):
            return X.to_numpy()
        return np.column_stack([_column(name, column) for name, column in X.items()])
    if (frame := other_frame(X)) is None:
        return None
    import narwhals

    for name, kind in frame.schema.items():
        if not (kind.is_numeric() or kind == narwhals.Boolean):
            raise _refusal(name, kind)
    return frame.select(narwhals.all().cast(narwhals.Float64)).to_numpy()
