"""The files of Stata, SAS and SPSS. Their own missing-value codes count as missing, and their value labels
are left aside: a labelled column is read as its codes."""

import warnings
from collections.abc import Callable, Iterable
from typing import IO

import pandas as pd

from ..errors import UserError
from .binary import chosen_numbers, needs_extra
from .options import ReadOptions, check_size

ROWS_AT_ONCE = 20_000


def _joined(
    package: str, read: Callable[[], Iterable[pd.DataFrame]], options: ReadOptions, notes: list[str]
) -> pd.DataFrame:
    parts, cells = [], 0
    try:
        with warnings.catch_warnings(action="ignore"):
            for part in read():
                check_size(cells=(cells := cells + part.size))
                parts.append(part)
    except UserError:
        raise
    except Exception as error:  # a damaged file can end in any error of the library
        raise UserError(f"it is not a readable {package} file ({' '.join(str(error).split())})") from None
    if not parts:
        raise UserError("it has no rows")
    return chosen_numbers(pd.concat(parts, ignore_index=True), options, notes)


def read_stata(file: IO[bytes], options: ReadOptions, notes: list[str]) -> pd.DataFrame:
    return _joined(
        "Stata",
        lambda: pd.read_stata(file, convert_categoricals=False, chunksize=ROWS_AT_ONCE),
        options,
        notes,
    )


def read_sas(file: IO[bytes], options: ReadOptions, notes: list[str]) -> pd.DataFrame:
    encoding = options.encoding or "latin-1"
    return _joined(
        "SAS",
        lambda: pd.read_sas(file, format="sas7bdat", encoding=encoding, chunksize=ROWS_AT_ONCE),
        options,
        notes,
    )


def _with_readstat(
    package: str, reader: str, file: IO[bytes], options: ReadOptions, notes: list[str]
) -> pd.DataFrame:
    try:
        import pyreadstat
    except ImportError:
        raise needs_extra("pyreadstat") from None

    def read() -> Iterable[pd.DataFrame]:
        about = getattr(pyreadstat, reader)(file, metadataonly=True)[1]
        check_size(cells=(about.number_rows or 0) * about.number_columns)
        file.seek(0)
        yield getattr(pyreadstat, reader)(file, encoding=options.encoding)[0]

    return _joined(package, read, options, notes)


def read_spss(file: IO[bytes], options: ReadOptions, notes: list[str]) -> pd.DataFrame:
    return _with_readstat("SPSS", "read_sav", file, options, notes)


def read_sas_transport(file: IO[bytes], options: ReadOptions, notes: list[str]) -> pd.DataFrame:
    return _with_readstat("SAS transport", "read_xport", file, options, notes)
