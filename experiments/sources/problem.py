"""One trial's data in the form that every task shares: private rows, public entries and a truth."""

import copy
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any, Protocol, runtime_checkable

import numpy as np

PRIVATE = ("X", "y")
BUDGETS = ("rho", "epsilon", "delta")


def _locked(value: Any) -> Any:
    """An array is locked down to its buffer, so that a method cannot make it writable again."""
    if isinstance(value, np.ndarray):
        if isinstance(value.base, np.ndarray):
            value.base.flags.writeable = False
        value.flags.writeable = False
    return value


def _own(value: Any) -> Any:
    """A view of a locked array cannot be unlocked. What cannot be locked is copied for each call."""
    return value.view() if isinstance(value, np.ndarray) and value.dtype != object else copy.deepcopy(value)


@dataclass(frozen=True)
class Problem:
    """`entries` holds the private `X` and any `y`, with people along the first axis. All others are
    public."""

    entries: Mapping[str, Any]
    truth: Any

    def __post_init__(self) -> None:
        for value in self.entries.values():
            _locked(value)

    @classmethod
    def of(cls, returned: object, n: int) -> "Problem":
        """From what a user's data function returned. Raises ValueError if that is no problem of n people."""
        if not (isinstance(returned, Mapping) and "X" in returned and "truth" in returned):
            raise ValueError("it must return a dict with the private rows under 'X', and the 'truth'")
        for name in (name for name in PRIVATE if name in returned):
            if (count := len(returned[name]) if hasattr(returned[name], "__len__") else 1) != n:
                raise ValueError(f"returned {name} with {count} people along its first axis, not n = {n}")
        for name in returned.keys() & {*BUDGETS, "rng"}:
            raise ValueError(f"returned an entry {name!r}, which the sweep itself gives to the methods")
        return cls({name: value for name, value in returned.items() if name != "truth"}, returned["truth"])

    def first(self, n: int) -> "Problem":
        """With the first n people only."""
        return Problem(
            {k: value[:n] if k in PRIVATE else value for k, value in self.entries.items()}, self.truth
        )

    def given(self, names: Collection[str] | None) -> dict[str, Any]:
        """The entries with these names, or all, for one call. `X` is always among them."""
        return {
            k: _own(value) for k, value in self.entries.items() if k == "X" or names is None or k in names
        }


@runtime_checkable
class Poser(Protocol):
    """A data source for tasks whose data are more than rows with their moments."""

    def pose(self, rng: np.random.Generator, n: int, d: int, trial: int) -> Problem: ...
