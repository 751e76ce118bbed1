"""The global random generators that research code draws from."""

import random
import sys
from typing import Any

import numpy as np


def seed_globals(rng: np.random.Generator) -> None:
    """Seed those of numpy, `random` and torch from the seed of `rng`, whose own stream is left as it is."""
    words = rng.bit_generator.seed_seq.generate_state(16)[8:]  # `rng` itself took the first eight
    np.random.seed(words[:4])  # noqa: NPY002
    random.seed(words[4:6].tobytes())
    if (torch := loaded_torch()) is not None:
        torch.manual_seed(int.from_bytes(words[6:].tobytes()) >> 1)


_NUMPY: Any = np.random.mtrand._rand


def global_states() -> dict[str, Any]:
    """By the generator's name. A state changes with each draw."""
    _, words, position, *_ = _NUMPY.get_state()
    states = {"np.random": (words.tobytes(), position), "random": random.getstate()}
    if (generator := getattr(loaded_torch(), "default_generator", None)) is not None:
        states["torch"] = generator.get_state().numpy().tobytes()
    return states


def loaded_torch() -> Any:
    """torch if the user's code has imported it, or None."""
    torch = sys.modules.get("torch")
    return torch if hasattr(torch, "manual_seed") else None


def rewound(rng: np.random.Generator) -> np.random.Generator:
    """A generator with the same seed, from which nothing has been drawn."""
    seed: Any = rng.bit_generator.seed_seq
    return np.random.default_rng(np.random.SeedSequence(seed.entropy, spawn_key=seed.spawn_key))
