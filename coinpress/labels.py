"""Column names in, column names out. pandas is used only if the data came from it."""

import sys
from collections.abc import Mapping
from typing import Any

from coinpress.checks import Array
from coinpress.results import Labelled


def columns_of(X: object) -> Any:
    """The column index of a DataFrame, else None."""
    pandas = sys.modules.get("pandas")
    return X.columns if pandas is not None and isinstance(X, pandas.DataFrame) else None


def labelled(values: Array, columns: Any, index: Any = None) -> Labelled:
    if columns is None:
        return values
    pandas = sys.modules["pandas"]
    if values.ndim == 1:
        return pandas.Series(values, index=columns)
    return pandas.DataFrame(values, index=columns if index is None else index, columns=columns)


def aligned(name: str, value: Any, columns: Any) -> Any:
    """A prior given by name, as a dict, Series or DataFrame, in the order of the data's columns."""
    if not (isinstance(value, Mapping) or hasattr(value, "loc")):
        return value
    if columns is None:
        if isinstance(value, Mapping):
            raise TypeError(f"{name} is given by column name, which needs X to be a DataFrame")
        return value
    if absent := [column for column in columns if column not in value]:
        raise ValueError(f"{name} has no entry for the column {absent[0]!r}")
    return (
        value.loc[columns, columns]
        if columns_of(value) is not None
        else [value[column] for column in columns]
    )
