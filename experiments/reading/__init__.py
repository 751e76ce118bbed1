"""The one reader of users' tables: CSV, TSV, .npy, Parquet and xlsx. `docs/tables.md` states its rules."""

from .options import Loaded, ReadOptions
from .reader import read_table

__all__ = ["Loaded", "ReadOptions", "read_table"]
