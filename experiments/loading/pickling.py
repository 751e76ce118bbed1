"""Pickles of a user's functions. A global random generator travels by name, or it could not be seeded."""

import functools
import io
import pickle
import random
from typing import Any

import cloudpickle
import numpy as np

from ..errors import is_users_code

loads = pickle.loads

_CACHED: Any = type(functools.cache(abs))


def _cached(function: Any, parameters: dict[str, Any]) -> Any:
    """A cached function would travel by its name, and a notebook's has none in a worker."""
    return functools.lru_cache(**parameters)(function)


class Pickler(cloudpickle.Pickler):
    """`from numpy.random import normal` gives a method of the global generator, and scipy.stats holds it."""

    def reducer_override(self, obj: Any) -> Any:
        for module, name in ((np.random.mtrand, "_rand"), (random, "_inst")):
            if obj is getattr(module, name):
                return getattr, (module, name)
        if (
            isinstance(obj, _CACHED)
            and (code := getattr(obj.__wrapped__, "__code__", None))
            and is_users_code(code.co_filename)
        ):
            return _cached, (obj.__wrapped__, obj.cache_parameters())
        return super().reducer_override(obj)


def dumps(value: Any) -> bytes:
    Pickler(content := io.BytesIO()).dump(value)
    return content.getvalue()
