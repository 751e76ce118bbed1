"""Hand batches to the workers, and let a lost one cost only the cell at fault."""

import functools
from collections import Counter, deque
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from ..isolation.worker import Lost
from ..loading import importer
from . import backends
from .backends import Pool
from .trials import Batch, Outcome, run_batch

ATTEMPTS = 3
"""A trial is blamed only if it loses its worker this often. Less may be the machine's fault."""

SLICE_SECONDS = 2.0
"""A batch that takes longer hands in what it has, so that an interrupt loses little of a slow method."""

Part = tuple[int, Batch]
"""A batch's number, and what is left to run of it."""


class Dispatcher:
    """`owner` names the plug-in whose batch it is, or gives None for shipped code."""

    def __init__(self, pool: Pool, batches: Sequence[Batch], owner: Callable[[Batch], Any]) -> None:
        self.pool, self.owner = pool, owner
        self.waiting, self.running = deque(enumerate(batches)), dict[Any, Part]()
        self.open = Counter(range(len(batches)))
        self.strikes, self.failed, self.proven = Counter[Any](), set[str](), {None}

    def _next(self) -> Part | None:
        """A plug-in that has yet to finish a batch gets one worker while there is other work, as it may
        hang."""
        plain = self.owner(self.waiting[0][1]) is None
        if len(self.running) >= self.pool.size * (backends.QUEUED if plain else 1):
            return None
        untried = {self.owner(batch) for _, batch in self.running.values()} - self.proven
        chosen = next(
            (place for place, (_, batch) in enumerate(self.waiting) if self.owner(batch) not in untried), 0
        )
        part = self.waiting[chosen]
        del self.waiting[chosen]
        return part

    def _requeue(self, index: int, batch: Batch) -> None:
        if batch := [(cell, trials) for cell, trials in batch if trials]:
            self.open[index] += 1
            self.waiting.appendleft((index, batch))

    def _recover(self, index: int, batch: Batch, lost: Lost) -> Outcome:
        """The trial that was running is tried again on its own. A mark without a cell is the data's."""
        key, trial = lost.place or (None, None)
        blamed = [cell.key for cell, _ in batch if key in (None, cell.key)]
        self.strikes[strike := (key or index, trial)] += 1
        suspect = [
            (cell, [each for each in own if cell.key in blamed and trial in (None, each)])
            for cell, own in batch
        ]
        self._requeue(
            index,
            [
                (cell, [each for each in own if each not in apart])
                for (cell, own), (_, apart) in zip(batch, suspect, strict=True)
            ],
        )
        if self.strikes[strike] >= ATTEMPTS:
            return Outcome(failures=dict.fromkeys(blamed, lost.cause))
        self._requeue(index, suspect)
        return Outcome()

    def outcomes(self) -> Iterator[tuple[int, Outcome, bool]]:
        """Each outcome as it arrives: its batch's number, and whether that batch is now complete."""
        while self.waiting or self.running:
            while self.waiting and (part := self._next()):
                if batch := [entry for entry in part[1] if entry[0].key not in self.failed]:
                    self.running[
                        self.pool.submit(functools.partial(run_batch, seconds=SLICE_SECONDS), batch)
                    ] = part[0], batch
                else:
                    yield self._closed(part[0], Outcome())
            for handle, result in self.pool.finished(self.running) if self.running else ():
                index, batch = self.running.pop(handle)
                if isinstance(result, Lost):
                    result = self._recover(index, batch, result)
                elif importer.supply([each for cell, _ in batch for each in cell.functions], result.account):
                    self._requeue(index, batch)
                    result = Outcome()
                else:
                    self.proven.add(self.owner(batch))
                    self._requeue(index, [(cell, sorted(result.left & set(own))) for cell, own in batch])
                yield self._closed(index, result)

    def _closed(self, index: int, outcome: Outcome) -> tuple[int, Outcome, bool]:
        self.failed.update(outcome.failures)
        self.open[index] -= 1
        return index, outcome, not self.open[index]
