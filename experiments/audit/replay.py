"""The exact audit: record a run's releases, hand them to a run on a neighbour, and add up what they cost.

A pass needs no caution, as matching releases bound the loss on that path. A failure may be the tape's own
fault, so it counts only if nothing casts doubt on it.
"""

import math
import time
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from coinpress.checks import Array

from ..errors import describe
from ..settings import seeds
from . import losses, neighbours
from .hooks import Recorder, hooked
from .losses import Loss
from .neighbours import Pair
from .noisy import plain
from .places import last_return
from .subject import Subject
from .tape import BRANCH, SCALE, Diverged, Tape

SLACK = 1.001
"""The share of its claim that a method may be seen to spend, for rounding in single precision."""

FEWEST_PAIRS, CONFIRMATIONS = 20, 5
LITTLE, BYPASS = "it adds too little noise", "its output bypasses the noise"


@dataclass(frozen=True)
class Replay:
    """`passed` is None if the method could not be followed, and `cause` then says why.

    `spent` and `steps` are those of the worst `pair`, in the unit of the claim.
    """

    passed: bool | None
    cause: str = ""
    spent: float = 0.0
    pair: Pair | None = None
    steps: list[Loss] = field(default_factory=list)
    pairs: int = 0
    refuses: bool = False


@dataclass
class _Run:
    tape: Tape
    output: Array | None = None
    error: BaseException | None = None

    @property
    def is_whole(self) -> bool:
        return not self.error and self.output is not None and bool(np.isfinite(self.output).all())


@dataclass(frozen=True)
class _Follower:
    """One way of following a method. See `Tape.patient` and `hooks.hooked`."""

    subject: Subject
    patient: bool
    containers: bool

    def rng(self, pair: Pair) -> np.random.Generator:
        return seeds.generator(seeds.digest(self.subject.seed, str(pair)), 0)

    def tables(self, pair: Pair) -> tuple[Array, Array]:
        return pair.tables(replace(self.subject, d=pair.d).edge, self.rng(pair).spawn(1)[0])

    def run(self, pair: Pair, table: Array, recorded: _Run | None = None, nudged: str | None = None) -> _Run:
        run = _Run(Tape(recorded.tape.releases if recorded else None, self.patient, nudged))
        self.subject.form[0].load()  # an import must not meet the hooks
        try:
            with hooked(run.tape, self.containers), np.errstate(all="ignore"):
                rng = Recorder(self.rng(pair).bit_generator, run.tape)
                run.output = np.array(
                    plain(self.subject.call(table.copy(), rng, checked=False)), dtype=np.float64
                )
            run.tape.finish()
        except (Exception, SystemExit, Diverged) as error:
            run.error = error
        return run

    def is_faithful(self, pair: Pair, table: Array, first: _Run) -> bool:
        """Whether following the noise leaves the method as it is, and all its randomness is in our hands."""
        again = self.run(pair, table, first)
        if again.error or again.tape.moved or _differ(first.output, again.output):
            return False
        try:
            return not first.tape.own_places or not _differ(
                first.output, self.subject.call(table.copy(), self.rng(pair)), 1e-5
            )
        except (Exception, SystemExit):
            return False

    def discrete(self, pair: Pair, table: Array, first: _Run) -> Iterator[str]:
        """The places whose results may be nudged without any effect, as when only the largest is used."""
        for where in first.tape.own_places:
            run = self.run(pair, table, first, where)
            if not (run.error or run.tape.moved or _differ(first.output, run.output, 0.0)):
                yield where


def _differ(first: Array | None, second: Array | None, tolerance: float = 1e-9) -> bool:
    """Entries that are not finite are judged elsewhere."""
    if first is None or second is None or first.shape != second.shape:
        return True
    both = np.isfinite(first) & np.isfinite(second)
    return bool((np.abs(first[both] - second[both]) > tolerance * np.abs(first[both]).max(initial=0.0)).any())


@dataclass(frozen=True)
class _Seen:
    """One pair. `fault` is empty if it is in order."""

    pair: Pair
    first: _Run
    second: _Run
    spent: float
    fault: str
    refused: bool


def _compare(follower: _Follower, pair: Pair) -> _Seen | None:
    """None if the method does not run on the first table."""
    tables, claim = follower.tables(pair), follower.subject.claim
    first = follower.run(pair, tables[0])
    if not first.is_whole:
        return None
    second = follower.run(pair, tables[1], first)
    spent, error = losses.spent(claim, second.tape.losses), second.error
    broken = second.tape.not_finite or (
        not np.isfinite(second.output).all() if second.output is not None else not isinstance(error, Diverged)
    )
    refused = broken and pair.swap[1] in neighbours.REFUSABLE
    if broken and not refused:
        how = describe(error) if isinstance(error, Exception) else "NaN or infinity"
        fault = f"it breaks on one of the two tables: {how}"
    elif isinstance(error, Diverged) and not refused:
        fault = error.cause
    elif not spent <= SLACK * follower.subject.limit:
        fault = LITTLE
    else:
        fault = BYPASS * (not error and _differ(first.output, second.output))
    return _Seen(pair, first, second, spent, fault, refused)


def _doubt(follower: _Follower, seen: _Seen, idle: set[str]) -> str:
    """Why an honest method might fail in this way, if there is a reason."""
    subject, tables, error = follower.subject, follower.tables(seen.pair), seen.second.error
    if doubts := seen.first.tape.doubts + seen.second.tape.doubts:
        return doubts[0]
    if idle := idle & seen.first.tape.own_places:
        return f"the noise of {min(idle)} is not seen to meet the data"
    for _ in range(CONFIRMATIONS):
        runs = [(table, follower.run(seen.pair, table)) for table in tables]
        again, whole = _compare(follower, seen.pair), [(table, run) for table, run in runs if run.is_whole]
        if not (again and again.fault and all(follower.is_faithful(seen.pair, *each) for each in whole)):
            return "it has randomness or state of its own"
    if seen.fault in (LITTLE, BRANCH):
        discrete = set(follower.discrete(seen.pair, tables[0], seen.first))
        rest = losses.spent(
            subject.claim, [loss for loss in seen.second.tape.losses if loss.place not in discrete]
        )
        if discrete and rest <= SLACK * subject.limit:
            return f"only a choice is made from the noisy values of {min(discrete)}, which may cost less"
    if (
        "rho" not in subject.claim
        and seen.fault == LITTLE
        and seen.first.tape.shuffled
        and seen.spent < 100 * subject.limit
    ):
        return "it may gain privacy from sampling or shuffling the rows"
    if "delta" in subject.claim and isinstance(error, Diverged) and error.cause == SCALE:
        # Beyond this many scales, the loss of one Laplace draw exceeds epsilon + 1. A Gaussian's does sooner.
        far = (subject.limit + 1 + math.log(error.ratio)) / max(error.ratio - 1, 1e-300)
        if not (error.ratio == math.inf or math.exp(-far) > 100 * subject.claim["delta"]):
            return f"the scale at {error.where} changes slightly with the data, which a delta may allow"
    return ""


def _cause(follower: _Follower, seen: _Seen) -> str:
    """The fault, with its file and line."""
    if isinstance(error := seen.second.error, Diverged) and seen.fault == error.cause:
        return f"{seen.fault} ({error.where})"
    if seen.fault == LITTLE:
        dearest = max(seen.second.tape.losses, key=lambda loss: loss.rho)
        gaussian = "rho" not in follower.subject.claim and seen.spent == math.inf
        return f"{LITTLE if not gaussian else 'Gaussian noise is never pure DP'} ({dearest.place})"
    if seen.fault == BYPASS and (
        where := last_return(lambda: follower.run(seen.pair, follower.tables(seen.pair)[0]))
    ):
        return f"{BYPASS} ({where})"
    return seen.fault


def _follow(follower: _Follower, seconds: float) -> Replay:
    subject, start = follower.subject, time.perf_counter()
    worst, count, refuses, faults, places, moved = None, 0, False, list[_Seen](), set[str](), set[str]()
    for tried, pair in enumerate(neighbours.pairs(subject.n, subject.d)):
        if tried >= FEWEST_PAIRS and (time.perf_counter() - start > seconds or (faults and places <= moved)):
            break
        if (seen := _compare(follower, pair)) is not None:
            places, moved = places | seen.first.tape.own_places, moved | seen.second.tape.moved
            if isinstance(seen.second.error, Diverged):
                moved.add(seen.second.error.where)
            faults += [seen] * bool(seen.fault)
            count, refuses = count + 1, refuses or seen.refused
            worst = seen if worst is None or seen.spent > worst.spent else worst
    if worst is None:
        return Replay(None, "it does not run while its noise is followed")
    doubt = ""
    for seen in sorted(faults, key=lambda each: (each.fault != SCALE, -each.spent))[:3]:
        if not (doubt := _doubt(follower, seen, places - moved)):
            return Replay(
                False, _cause(follower, seen), seen.spent, seen.pair, seen.second.tape.losses, count
            )
    if faults:
        return Replay(None, doubt)
    return Replay(True, "", worst.spent, worst.pair, worst.second.tape.losses, count, refuses)


def replay(subject: Subject, seconds: float = math.inf) -> Replay:
    """Any one way of following that passes is enough. A slow method gets fewer pairs, to fit the time."""
    probe = next(neighbours.pairs(subject.n, subject.d))
    follower = _Follower(subject, False, False)
    own_noise = follower.run(probe, follower.tables(probe)[0]).tape.own_places
    for containers in (True, False) if own_noise else (False,):
        follower = _Follower(subject, False, containers)
        first = follower.run(probe, table := follower.tables(probe)[0])
        if not first.error and follower.is_faithful(probe, table, first):
            break
    else:
        why = "it has randomness or state of its own, or uses its noise in a way that cannot be followed"
        return Replay(None, why)
    hasty = _follow(follower, seconds)
    if hasty.passed or not first.tape.own_places:
        return hasty
    patient = _follow(replace(follower, patient=True), seconds)
    return patient if patient.passed or (patient.passed is False and hasty.passed is None) else hasty
