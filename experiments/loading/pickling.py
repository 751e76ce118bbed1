"""Pickles of a user's functions. A global random generator travels by name, or it could not be seeded."""

import io
import pickle
import random
from typing import Any

import cloudpickle
import numpy as np

loads = pickle.loads


class Pickler(cloudpickle.Pickler):
    """`from numpy.random import normal` gives a method of the global generator, and scipy.stats holds it."""

    def reducer_override(self, obj: Any) -> Any:
        for module, name in ((np.random.mtrand, "_rand"), (random, "_inst")):
            if obj is getattr(module, name):
                return getattr, (module, name)
        return super().reducer_override(obj)


def dumps(value: Any) -> bytes:
    Pickler(content := io.BytesIO()).dump(value)
    return content.getvalue()
