"""Seeds and cache keys are hashes of names and values, so they never depend on position or order."""

import hashlib
import json
from typing import Any

import numpy as np


def _canonical(value: Any) -> Any:
    """Makes 10 and 10.0 one value, and hides the last bits of a computed grid point."""
    if isinstance(value, dict):
        return {key: _canonical(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_canonical(item) for item in value]
    if isinstance(value, float):
        value = float(f"{value:.12g}")
        return int(value) if value.is_integer() else value
    return value


def digest(*parts: Any) -> str:
    return hashlib.sha256(json.dumps(_canonical(parts), sort_keys=True).encode()).hexdigest()[:32]


def generator(name: str, trial: int) -> np.random.Generator:
    """The random stream of one trial, under a name made by `digest`."""
    words = np.frombuffer(hashlib.blake2s(f"{name}/{trial}".encode(), digest_size=16).digest(), dtype="<u4")
    return np.random.Generator(np.random.PCG64(np.random.SeedSequence(words.astype(np.uint32))))
