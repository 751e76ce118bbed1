"""The stages of `coinpress check`, and its report."""

import functools
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..errors import UserError, unknown
from ..loading.functions import Objects
from ..loading.methods import Method, find_entry, looked_up, tasks_of
from ..settings import config
from ..settings.schema import Sweep
from . import attack, losses
from .contract import REPEATS, RETURNS, check_contract
from .replay import Replay, replay
from .subject import Subject

TASKS = ("mean", "covariance", "moments")
MOST_ENTRIES, MOST_COLUMNS = 10**6, 32
WEAK_BELOW, MOST_STEPS_SHOWN = 500, 12
DEFAULT_EPSILON, DEFAULT_DELTA = 1.0, 1e-6
INDENT = " " * 10

AFTER_REPLAY = 0.15
"""The share of the time and of the runs that the statistical stage gets if only the sampler is left to
test."""


@dataclass
class Settings:
    task: str | None = None
    rho: float = Subject.rho
    n: int = Subject.n
    d: int = Subject.d
    seed: int = 0
    jobs: int = -1
    seconds: float = 25.0
    epsilon: float | None = None
    delta: float | None = None
    timeout: float | None = None


@dataclass(frozen=True)
class Report:
    """What `check` returns. `passed` is the verdict, and `lines` give the reasons.

    `share` is how much of its claim the method was seen to spend. It is exact for the worst pair of tables
    if `replayed`, and otherwise a statistical lower bound.
    """

    passed: bool
    lines: list[str]
    share: float = math.nan
    replayed: bool = False

    def __repr__(self) -> str:
        end = (
            "PASSED. Passing is no proof of privacy: an audit can only find leaks."
            if self.passed
            else "FAILED."
        )
        return "\n".join([*self.lines, end])

    def __bool__(self) -> bool:
        return self.passed


def _line(passed: bool | None, text: str) -> str:
    return f"  { {True: 'ok', False: 'FAILED', None: 'note'}[passed]:<7} {text}"


def _amount(subject: Subject, spent: float) -> str:
    unit, delta = next(iter(subject.claim)), subject.claim.get("delta")
    return f"{unit} = {spent:.4g}" + f" at delta = {delta or 0:g}" * bool(delta)


def _replay_lines(subject: Subject, found: Replay) -> Iterator[str]:
    if found.passed is None:
        yield _line(None, f"it cannot follow this method: {found.cause}. The statistical audit decides.")
        return
    spends = f"it spends {_amount(subject, found.spent)}, and claims {subject.limit:.4g}"
    yield _line(
        found.passed, f"{spends} ({found.spent / subject.limit:.0%})" if found.passed else found.cause
    )
    if not found.passed and found.spent > subject.limit:
        yield f"{INDENT}{spends}"
    yield f"{INDENT}the worst of {found.pairs} pairs of tables: {found.pair}"
    steps: dict[str, list[losses.Loss]] = {}
    for number, loss in enumerate(found.steps, 1):
        name = f"release {number}" if len(found.steps) <= MOST_STEPS_SHOWN else "the releases"
        steps.setdefault(f"{name} at {loss.place}", []).append(loss)
    for name, own in list(steps.items())[:MOST_STEPS_SHOWN]:
        yield f"{INDENT}{name}: {_amount(subject, losses.spent(subject.claim, own))}"
    if found.refuses:
        yield _line(None, "a missing or infinite value makes it fail or return NaN, which is not private")


def _statistical(
    subject: Subject, where: Sweep, seconds: float, replayed: bool
) -> tuple[bool, float, list[str]]:
    share = AFTER_REPLAY if replayed else 1.0
    result = attack.audit(
        subject, where, min(attack.affordable_effort(subject, share * seconds, where), share)
    )
    (base, first), (_, second) = result.pair
    if result.ceiling <= subject.limit:
        advice = f"{result.runs:,} runs could not refute so large a budget: lower it, or raise seconds="
        return replayed, result.bound, [_line(None if replayed else False, advice)]
    passed = bool(result.bound <= subject.limit)
    lines = [
        _line(passed, f"it spends at least {_amount(subject, result.bound)}, and claims {subject.limit:.4g}"),
        f"{INDENT}{1 - attack.FAILURE:.0%} confidence, from {result.runs:,} runs on each of two neighbours:",
        f"{INDENT}{base} rows with one {first}, or with one {second}",
    ]
    if passed and result.runs < WEAK_BELOW and not replayed:
        lines.append(f"{INDENT}So few runs catch only gross faults: raise seconds=.")
    return passed, result.bound, lines


def judge(subject: Subject, where: Sweep, seconds: float = Settings.seconds) -> Report:
    """The contract, the replay and the statistical audit. The leaderboard's verdict is this one too."""
    lines = [f"{subject.method.name}: task={subject.task}, n={subject.n}, d={subject.d}", "contract"]
    try:
        contract = attack.in_worker(where, check_contract, subject)
        for promise, why in contract.items():
            lines.append(
                _line(None, why)
                if why and promise == REPEATS
                else _line(not why, f"{promise}: {why}" if why else promise)
            )
        if contract[RETURNS] is not None:
            return Report(False, lines)
        kept = not any(why for promise, why in contract.items() if promise != REPEATS)
        found = attack.in_worker(where, functools.partial(replay, seconds=seconds / 5), subject)
        lines += ["replay", *_replay_lines(subject, found)]
        if found.passed is False:
            return Report(
                False, lines, found.spent / subject.limit if found.spent > subject.limit else math.inf, True
            )
        lines.append("statistical audit")
        passed, bound, reasons = _statistical(subject, where, seconds, bool(found.passed))
    except attack.MethodFailed as error:
        reveals = f"{INDENT}A failure that depends on one row reveals that row."
        return Report(False, [*lines, _line(False, f"it breaks {error}"), reveals])
    return Report(
        kept and passed, lines + reasons, max(found.spent, bound) / subject.limit, bool(found.passed)
    )


def subject_of(method: Method, task: str, settings: Settings) -> Subject:
    """A method that takes epsilon and delta has a claim of that kind by default."""
    epsilon, delta = settings.epsilon, settings.delta
    if "delta" in method.takes:
        epsilon, delta = epsilon or DEFAULT_EPSILON, delta or DEFAULT_DELTA
    if delta is not None and epsilon is None:
        raise UserError("delta goes with epsilon, in place of rho")
    subject = Subject(method, task, settings.rho, settings.n, settings.d, settings.seed, epsilon, delta)
    subject.form  # noqa: B018  (refuses a budget that the method cannot take)
    return subject


def examine(entry: Any, overrides: Mapping[str, Any], objects: Objects | None = None) -> Report:
    """`entry` is as in a sweep's `methods`, and `overrides` has keys of `Settings`."""
    for key in overrides.keys() - vars(Settings()).keys():
        raise unknown("key", key, vars(Settings()))
    settings = config.structured(Settings, overrides, "check")
    objects = looked_up(entry, objects)
    task = settings.task or tasks_of(entry, TASKS, objects)[0]
    if task not in TASKS:
        raise unknown("task", task, TASKS)
    if not (0 < settings.rho < 1e6 and settings.seconds > 0 and settings.n >= 2):
        raise UserError("rho and seconds must be positive, and n at least 2")
    if not 1 <= settings.d <= MOST_COLUMNS or settings.n * settings.d > MOST_ENTRIES:
        raise UserError(
            f"an audit runs many times, so d is limited to {MOST_COLUMNS} and n * d to {MOST_ENTRIES:,}"
        )
    method = find_entry(entry, task, (Path(),), objects).with_options({}, key="method")
    if "rho" in overrides and (settings.epsilon is not None or "delta" in method.takes):
        raise UserError("give the claim either as rho, or as epsilon with delta if the method takes those")
    return judge(
        subject_of(method, task, settings),
        config.make_sweep({"jobs": settings.jobs, "timeout": settings.timeout}),
        settings.seconds,
    )
