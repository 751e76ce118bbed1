"""Tables in .npy, Parquet and xlsx files."""

import contextlib
import csv
import io
import warnings
import zipfile
from dataclasses import replace
from decimal import Decimal
from pathlib import Path
from typing import IO

import numpy as np
import pandas as pd

from ..errors import UserError, unknown
from . import numbers
from .delimited import read_delimited
from .options import ReadOptions, check_size, choose, default_names

MOST_SHEET_BYTES = 10**9


def needs_extra(package: str) -> UserError:
    return UserError(f"this format needs the extra `tables`: pip install {package}")


def _numeric(frame: pd.DataFrame, options: ReadOptions, notes: list[str]) -> pd.DataFrame:
    """Typed columns as float64, indexed by row number. Text is read as in a text file."""
    frame, columns = frame.set_axis(pd.RangeIndex(1, len(frame) + 1)), {}
    for name, column in frame.items():
        kinds = set() if column.dtype.kind in "biuf" else set(map(type, column.dropna().head(1000)))
        if column.dtype.kind == "b" or kinds == {bool}:
            notes.append(f"in column {name!r}, true and false are read as 1 and 0")
        if kinds == {str} or name in options.levels:
            texts = column.map(lambda cell: f"{cell:.15g}" if isinstance(cell, float) else cell, "ignore")
            columns[name] = numbers.parse(texts, name, options.mark or ".", options, notes)
            if kinds == {str} and name not in options.levels:
                numbers.decimal_mark(((name, cell) for cell in column.dropna().unique()), ",", options)
        elif kinds <= {Decimal} or kinds == {bool}:
            columns[name] = column.to_numpy(dtype=np.float64, na_value=np.nan)
        else:
            way_out = options.spell("columns", "A,B")
            raise UserError(
                f"column {name!r} holds {column.dtype}, not real numbers: leave it out with {way_out}"
            )
    return pd.DataFrame(columns, index=frame.index)


def chosen_numbers(frame: pd.DataFrame, options: ReadOptions, notes: list[str]) -> pd.DataFrame:
    names = [str(name).strip() for name in frame.columns]
    table = _numeric(frame.set_axis(names, axis=1).iloc[:, choose(names, options)], options, notes)
    table.attrs["in_file"] = names
    return table


def read_npy(path: Path | IO[bytes], options: ReadOptions, notes: list[str]) -> pd.DataFrame:
    try:
        array = np.load(path, mmap_mode="r" if isinstance(path, Path) else None, allow_pickle=False)
    except (ValueError, EOFError, MemoryError) as error:
        raise UserError(f"it is damaged, or holds Python objects instead of numbers ({error})") from None
    check_size(cells=array.size * len(array.dtype.names or "1"))
    if array.ndim not in ((1,) if array.dtype.names else (1, 2)) or array.size == 0:
        raise UserError(f"it holds an array of shape {array.shape}, not rows and columns")
    array = np.array(array, dtype=array.dtype.newbyteorder("="))
    frame = pd.DataFrame(array, copy=False)
    names = list(array.dtype.names or default_names(frame.shape[1]))
    return chosen_numbers(frame.set_axis(names, axis=1), options, notes)


def read_parquet(path: Path | IO[bytes], options: ReadOptions, notes: list[str]) -> pd.DataFrame:
    try:
        import pyarrow
        from pyarrow import parquet
    except ImportError:
        raise needs_extra("pyarrow") from None
    try:
        with parquet.ParquetFile(path) as file:
            labels = (file.schema_arrow.pandas_metadata or {}).get("index_columns", [])
            stored = [
                name for name in file.schema_arrow.names if options.columns is not None or name not in labels
            ]
            if len(stored) < len(file.schema_arrow.names):
                notes.append("the stored index is taken as row labels and left out")
            chosen = [stored[index] for index in choose([name.strip() for name in stored], options)]
            check_size(cells=file.metadata.num_rows * len(chosen))
            frame = file.read(columns=chosen).to_pandas(ignore_metadata=True)
    except (pyarrow.ArrowException, OSError) as error:
        raise UserError(f"it is not a readable Parquet file ({' '.join(str(error).split())})") from None
    table = _numeric(frame[chosen].rename(columns=str.strip), options, notes)
    table.attrs["in_file"] = [name.strip() for name in stored]
    return table


def _sheet_as_text(path: Path | IO[bytes], options: ReadOptions) -> bytes:
    try:
        import openpyxl
    except ImportError:
        raise needs_extra("openpyxl") from None
    with zipfile.ZipFile(path) as archive:
        if (size := sum(entry.file_size for entry in archive.infolist())) > MOST_SHEET_BYTES:
            raise UserError(
                f"it unpacks to {size / 1e9:,.1f} GB, and the limit for xlsx is 1 GB: save it as CSV"
            )
    with (
        path.open("rb") if isinstance(path, Path) else contextlib.nullcontext(path) as file,
        warnings.catch_warnings(),
    ):
        warnings.simplefilter("ignore")  # about styles and extensions that hold no values
        sheets = {
            sheet.title: sheet for sheet in openpyxl.load_workbook(file, read_only=True, data_only=True)
        }
        for sheet in sheets.values():
            sheet.reset_dimensions()  # some programs state a wrong size, which would cut rows off
        used = [
            name
            for name, sheet in sheets.items()
            if any(cell is not None for row in sheet.values for cell in row)
        ]
        if options.sheet is None and len(used) != 1:
            raise UserError(
                f"it has values on {len(used)} sheets {used}: "
                f"choose one with {options.spell('sheet', 'NAME')}"
            )
        if (name := str(options.sheet or used[0])) not in sheets:
            raise unknown("sheet", name, sheets)
        rows = [list(row) for row in sheets[name].values]
    while rows and all(cell is None for cell in rows[-1]):  # formatted, but never filled
        rows.pop()
    width, text, mark = max(map(len, rows), default=0), io.StringIO(), options.mark or "."
    check_size(cells=width * len(rows))
    csv.writer(text, delimiter="\t", lineterminator="\n").writerows(
        [str(cell).replace(".", mark) if isinstance(cell, float) else cell for cell in row]
        + [None] * (width - len(row))
        for row in rows
    )
    return text.getvalue().replace("\r", " ").encode().rstrip(b"\n")


def read_xlsx(path: Path | IO[bytes], options: ReadOptions, notes: list[str]) -> pd.DataFrame:
    """A sheet has titles, headers and gaps as a text file has, so it is read as one."""
    try:
        content = _sheet_as_text(path, options)
    except UserError:
        raise
    except Exception:  # a damaged file can end in any error of the libraries
        raise UserError("it is not a readable xlsx workbook: save it as xlsx or CSV") from None
    return read_delimited(content, replace(options, delimiter="tab", decimal=options.mark or "."), notes)
