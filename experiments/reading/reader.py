"""Choose the format from a file's first bytes, and apply the rules that all formats share."""

from pathlib import Path

import numpy as np
import pandas as pd

from ..errors import UserError
from . import binary
from .decoding import to_utf8
from .delimited import read_delimited
from .options import MOST_BYTES, Loaded, ReadOptions, check_size

BINARY = {b"\x93NUMPY": binary.read_npy, b"PAR1\x15": binary.read_parquet, b"PK\x03\x04": binary.read_xlsx}
REFUSED = {
    b"\x1f\x8b": "it is compressed: unpack it first",
    b"\xd0\xcf\x11\xe0": "it is an old or encrypted Excel file: save it as xlsx or CSV",
}


def _read(path: Path, options: ReadOptions, notes: list[str]) -> tuple[pd.DataFrame, str]:
    """The table, and what its index counts."""
    check_size(size=path.stat().st_size)
    with path.open("rb") as file:
        start = file.read(8)
        for magic, reader in BINARY.items():
            if start.startswith(magic):
                return reader(path, options, notes), "row"
        for magic, reason in REFUSED.items():
            if start.startswith(magic):
                raise UserError(reason)
        content = start + (file.read() if path.is_file() else file.read(MOST_BYTES))
    check_size(size=len(content))
    return read_delimited(to_utf8(content, options, notes), options, notes), "line"


def read_table(path: str | Path, options: ReadOptions | None = None) -> Loaded:
    """Errors may quote the file's content. They are for its owner, and are not private."""
    options, notes = options or ReadOptions(), list[str]()
    try:
        frame, unit = _read(Path(path).expanduser(), options, notes)
        if frame.empty:
            raise UserError("it has no rows")
        for name, column in () if options.allow_missing else frame.items():
            if not (finite := np.isfinite(column.to_numpy())).all():
                place = f"{unit} {column.index[finite.argmin()]}"
                raise UserError(
                    f"column {name!r} has a missing or infinite value on {place}: {options.missing_way_out}"
                )
    except UserError as error:
        raise UserError(f"{path}: {error}") from None
    except OSError as error:
        raise UserError(f"cannot read {path}: {error.strerror}") from None
    return Loaded(frame.reset_index(drop=True), notes)
