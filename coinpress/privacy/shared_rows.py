"""Work on blocks of rows, done once where a sweep's sample sizes are prefixes of one table (`share_rows`).

Remembering changes no result: outside `sharing`, the same blocks are simply worked out again.
"""

import contextlib
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from typing import Any, TypeVar

import numpy as np

from coinpress.checks import Array
from coinpress.privacy.rows import FILL_FIRST, Rows, read

Result = TypeVar("Result")

BLOCK_ROWS = 2048

_shared: ContextVar[tuple[Array, dict[Any, Any]] | None] = ContextVar("shared", default=None)


@contextlib.contextmanager
def sharing(table: Array) -> Iterator[None]:
    """The caller promises that `table` does not change meanwhile."""
    token = _shared.set((table, {}))
    try:
        yield
    finally:
        _shared.reset(token)


def _memory(X: object) -> dict[Any, Any] | None:
    """What is remembered, if X is the first rows of the shared table."""
    if (shared := _shared.get()) is None or not isinstance(X, np.ndarray) or X.ndim != 2:
        return None
    table, memory = shared
    return memory if X.__array_interface__ == table[: len(X)].__array_interface__ else None


def per_block(function: Callable[..., Result], rows: Rows, *arguments: object) -> list[Result]:
    """`function(block, *arguments)` for each block. The results must not be written to."""
    memory, results = _memory(rows.table), []
    for index, block in enumerate(rows.blocks(BLOCK_ROWS)):
        known, key = {} if memory is None else memory, (function, index, len(block), arguments)
        if key not in known:
            known[key] = function(block, *arguments)
        results.append(known[key])
    return results


def read_once(X: Array) -> Rows:
    """The checked rows. A shared block is checked for NaN only once."""
    if _memory(X) is None:
        return read(X, way_out=FILL_FIRST)
    per_block(read, Rows(X), "raise", FILL_FIRST)
    return Rows(X)
