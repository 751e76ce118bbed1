"""Finished trials by cell key, in one SQLite file. A transaction is stored whole or not at all."""

import sqlite3
import threading
from collections.abc import Mapping
from pathlib import Path
from types import TracebackType

import numpy as np

from coinpress.checks import Array

from ..errors import OutsideFailure, UserError

FLUSH_SECONDS = 0.5
"""How long a result may wait for others to share its transaction."""

FAILED_FLUSHES = 3
"""After so many in a row, the sweep stops."""


class Cache:
    def __init__(self, path: Path) -> None:
        path.parent.mkdir(parents=True, exist_ok=True)
        self._path, self._lock = path, threading.Lock()
        self._waiting: list[tuple[str, int, bytes]] = []
        self._due, self._errors = False, list[sqlite3.DatabaseError]()
        try:
            self._connection = sqlite3.connect(path, timeout=60, check_same_thread=False)
            self._connection.executescript(
                "CREATE TABLE IF NOT EXISTS records (key TEXT, width INTEGER, data BLOB);"
                "CREATE INDEX IF NOT EXISTS by_key ON records (key);"
            )
        except sqlite3.DatabaseError as error:
            raise self._unusable(error) from None

    def _unusable(self, error: Exception) -> UserError:
        if any(word in getattr(error, "sqlite_errorname", "") for word in ("FULL", "IOERR", "BUSY")):
            return OutsideFailure(f"cannot write {self._path}: {error}")
        return UserError(
            f"cannot use {self._path} ({error}). It is only a cache: without it, trials are redone."
        )

    def __enter__(self) -> "Cache":
        return self

    def __exit__(self, kind: object, error: BaseException | None, traceback: TracebackType | None) -> None:
        try:
            self.flush()
        except sqlite3.DatabaseError as failure:
            error = failure
        finally:
            self._connection.close()
        if isinstance(error, sqlite3.DatabaseError):
            raise self._unusable(error) from None

    def add(self, records: Mapping[str, Array]) -> None:
        with self._lock:
            if len(self._errors) >= FAILED_FLUSHES:
                raise self._errors[-1]
            if records and not self._due:
                self._due = True
                timer = threading.Timer(FLUSH_SECONDS, self._flush_later)
                timer.daemon = True
                timer.start()
            self._waiting += [
                (key, rows.shape[1], rows.astype("<f8").tobytes()) for key, rows in records.items()
            ]

    def _flush_later(self) -> None:
        self._due = False
        try:
            self.flush()
        except sqlite3.DatabaseError as error:  # the records stay for the next flush
            self._errors.append(error)

    def flush(self) -> None:
        with self._lock:
            if self._waiting:
                with self._connection:
                    self._connection.executemany("INSERT INTO records VALUES (?, ?, ?)", self._waiting)
                self._waiting, self._errors = [], []

    def forget(self, keys: set[str]) -> None:
        with self._lock, self._connection:
            self._connection.executemany("DELETE FROM records WHERE key = ?", [(key,) for key in keys])

    def get(self, key: str, trials: int) -> Array:
        """The stored rows among the first `trials`, in order. Column 0 is the trial's number."""
        with self._lock:
            stored = self._connection.execute(
                "SELECT width, data FROM records WHERE key = ?", (key,)
            ).fetchall()
        if not stored:
            return np.empty((0, 1))
        rows = np.concatenate([np.frombuffer(data, "<f8").reshape(-1, width) for width, data in stored])
        numbers, first = np.unique(rows[:, 0], return_index=True)
        return rows[first[numbers < trials]]
