"""How often `coinpress check` accuses a method, by how much it overspends."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ..audit import attack
from ..audit.follower import SLACK
from ..audit.replay import replay
from ..audit.subject import Subject
from ..loading.methods import find_method
from ..settings.schema import Sweep

TIGHT = {"mean": "naive_fair", "covariance": "coinpress_t1"}
"""One Gaussian release each, whose worst neighbours cost all of rho. Honest methods come no closer."""

AUDITS = {1.0: 5, 1.05: 3, 1.5: 3, 2.0: 3}
"""How many audits to make, by the rho really spent over the rho claimed."""


def run(where: Sweep, folder: Path) -> Iterator[str]:
    claim = Subject.rho
    for task, name in TIGHT.items():
        method = find_method(name, task)
        for factor, count in AUDITS.items():
            subjects = [Subject(method, task, claim * factor, seed=seed) for seed in range(count)]
            spent = np.array([attack.in_worker(where, replay, subject).spent for subject in subjects])
            bounds = np.array([attack.audit(subject, where).bound for subject in subjects])
            yield (
                f"{task}, spending {factor:g} times its claim of {claim:g}: of {count} audits, "
                f"the replay accuses {(spent > SLACK * claim).sum()} (median "
                f"{np.median(spent):.4f}), and the "
                f"statistical stage {(bounds > claim).sum()} (median bound {np.median(bounds):.2f})"
            )
