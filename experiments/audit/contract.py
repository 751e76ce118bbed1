"""What the harness relies on in every method."""

import numpy as np

from ..errors import describe
from .subject import Subject

RETURNS = "returns finite numbers of the right shape"
REPEATS = "the same for the same seed"
"""A method with secure randomness of its own cannot keep this promise, and is not failed for that."""


def check_contract(subject: Subject) -> dict[str, str | None]:
    """For each promise, None if it is kept, or how it is broken."""
    original = subject.bases["Gaussian"]
    table = original.copy()
    try:
        first = subject.call(table, np.random.default_rng(1))
        again, *others = (subject.call(original.copy(), np.random.default_rng(seed)) for seed in range(1, 6))
    except (Exception, SystemExit) as error:
        return {RETURNS: describe(error)}
    varies = any(not np.array_equal(first, other) for other in others)
    return {
        RETURNS: None,
        REPEATS: None
        if np.array_equal(first, again)
        else "it ignores rng, so its results cannot be repeated",
        "different for another seed": None if varies else "it draws no noise",
        "leaves its input untouched": None if np.array_equal(table, original) else "it wrote into X",
    }
