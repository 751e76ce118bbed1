"""Writing a file so that a reader, or a crash, meets either the old content or the new."""

import os
import secrets
from pathlib import Path

import pandas as pd

from ..errors import UserError


def write_atomically(path: Path, content: bytes | str) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{path.name}.{secrets.token_hex(4)}.tmp")
    try:
        with draft.open("xb") as file:
            file.write(content.encode() if isinstance(content, str) else content)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def write_table(path: Path, table: pd.DataFrame, digits: str = "%.5g") -> None:
    """A rounded CSV file, for reading. Stored results keep every digit instead."""
    write_atomically(path, table.to_csv(index=False, float_format=digits, lineterminator="\n"))


def check_generated(path: Path, mark: str) -> None:
    """Refuse to replace a page that lacks the mark of the command that writes it."""
    if path.exists() and mark.encode() not in path.read_bytes():
        raise UserError(f"{path} is not from this command and would be replaced: choose another out=")
