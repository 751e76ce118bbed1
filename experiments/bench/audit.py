"""How often `coinpress check` accuses a method, by how much it overspends."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ..audit import attack
from ..audit.subject import Subject
from ..loading.methods import find_method
from ..settings.schema import Sweep

TIGHT = {"mean": "naive_fair", "covariance": "coinpress_t1"}
"""One Gaussian release each, whose worst neighbours cost all of rho. Honest methods come no closer."""

AUDITS = {1.0: 30, 1.25: 10, 1.5: 10, 2.0: 10}
"""How many audits to make, by the rho really spent over the rho claimed."""


def run(where: Sweep, folder: Path) -> Iterator[str]:
    claim = Subject.rho
    for task, name in TIGHT.items():
        method = find_method(name, task)
        for factor, count in AUDITS.items():
            subjects = (Subject(method, task, claim * factor, seed=seed) for seed in range(count))
            bounds = np.array([attack.audit(subject, where).bound for subject in subjects])
            yield (
                f"{task}, spending {factor:g} times its claim of {claim:g}: accused in "
                f"{(bounds > claim).sum()} of {count} audits. Median bound {np.median(bounds):.2f}, "
                f"largest {bounds.max():.2f}"
            )
