"""One seed, one result: seed every generator for a user's function, and notice if that is not enough."""

import copy
import sys
import time
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from .generators import global_states, loaded_torch, rewound, seed_globals
from .importer import Function


class Called(NamedTuple):
    """`imported` says whether the call loaded a module."""

    result: Any
    seconds: float
    imported: bool


def once(function: Function, rng: np.random.Generator, *args: Any, **options: Any) -> Called:
    """The result is a copy, as a function may return the same array each time."""
    loaded = function.load()
    if not function.is_shipped:
        seed_globals(rng)
    if function.takes_rng:
        options["rng"] = rng
    modules, start = len(sys.modules), time.perf_counter()
    result = loaded(*args, **options)
    seconds = time.perf_counter() - start
    return Called(_copied(as_array(result)), seconds, len(sys.modules) != modules)


def as_array(result: Any) -> Any:
    """A tensor, which may be on another device or have a gradient, as an array. Anything else as it is."""
    is_tensor = isinstance(result, getattr(loaded_torch(), "Tensor", ()))
    return result.detach().cpu().numpy() if is_tensor else result


def _copied(result: Any) -> Any:
    return result.copy() if isinstance(result, np.ndarray) else copy.deepcopy(result)


def _differ(first: Any, second: Any) -> bool:
    """Results that are not numbers are refused elsewhere."""
    if isinstance(first, Mapping) and isinstance(second, Mapping):
        first, second = list(first.values()), list(second.values())
    if isinstance(first, list | tuple) and isinstance(second, list | tuple):
        return len(first) != len(second) or any(map(_differ, first, second))
    try:
        return not np.array_equal(np.asarray(first, float), np.asarray(second, float), equal_nan=True)
    except (TypeError, ValueError):
        return False


def call(
    name: str,
    options: Mapping[str, Any],
    function: Function,
    rng: np.random.Generator,
    attempt: Callable[[np.random.Generator], Called],
) -> Called:
    """`attempt` calls the function `once`, with these `options` of its own.

    A call that imports a module is made again, as the import may have drawn numbers or brought a generator
    that was not yet seeded. And a worker makes a function's first call twice, to see if it repeats.
    """
    called = attempt(rng)
    if function.is_shipped:
        return called
    if called.imported:
        called = attempt(rewound(rng))
    own = function.workspace
    if (variant := (name, repr(options))) not in own.checked:
        own.checked.add(variant)
        drawn = global_states()  # a draw that is kept for later calls changes no result of this trial
        if _differ(called.result, attempt(rewound(rng)).result) or drawn != global_states():
            own.notes.append(
                f"{name} gives different results for one seed, so its numbers cannot be "
                "repeated. It keeps state, or has randomness other than rng, np.random, random and torch's"
            )
    return called
