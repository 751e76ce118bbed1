"""The stages of `coinpress check`, and its report."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..errors import UserError, unknown
from ..loading.functions import Objects
from ..loading.methods import find_entry, tasks_of
from ..settings import config
from ..settings.schema import Sweep
from . import attack
from .contract import RETURNS, check_contract
from .subject import Subject

TASKS = ("mean", "covariance", "moments")
MOST_ENTRIES, MOST_COLUMNS = 10**6, 32
WEAK_BELOW = 500


@dataclass
class Settings:
    task: str | None = None
    rho: float = Subject.rho
    n: int = Subject.n
    d: int = Subject.d
    seed: int = 0
    jobs: int = -1
    seconds: float = 25.0


@dataclass(frozen=True)
class Report:
    """What `check` returns. `passed` is the verdict, and `lines` give the reasons."""

    passed: bool
    lines: list[str]

    def __repr__(self) -> str:
        end = (
            "PASSED. Passing is no proof of privacy: an audit can only find leaks."
            if self.passed
            else "FAILED."
        )
        return "\n".join([*self.lines, end])

    def __bool__(self) -> bool:
        return self.passed


def _audit(subject: Subject, where: Sweep, seconds: float) -> tuple[bool, list[str]]:
    try:
        result = attack.audit(subject, where, attack.affordable_effort(subject, seconds, where))
    except attack.MethodFailed as error:
        return False, [
            f"  FAILED  it breaks {error}",
            "          A failure that depends on one row reveals that row.",
        ]
    (base, first), (_, second) = result.pair
    passed = result.bound <= subject.rho
    if result.ceiling <= subject.rho:
        return False, [
            f"  FAILED  {result.runs:,} runs could not refute so large a rho: lower rho=, or raise seconds="
        ]
    return passed, [
        f"  {'ok    ' if passed else 'FAILED'}  it spends at least rho "
        f"= {result.bound:.3g}, and claims {subject.rho:g}",
        f"          {1 - attack.FAILURE:.0%} confidence, from {result.runs:,} "
        "runs on each of two neighbours:",
        f"          {base} rows with one {first}, or with one {second}",
        *["          So few runs catch only gross faults: raise seconds=."]
        * (passed and result.runs < WEAK_BELOW),
    ]


def examine(entry: Any, overrides: Mapping[str, Any], objects: Objects | None = None) -> Report:
    """`entry` is as in a sweep's `methods`, and `overrides` has keys of `Settings`."""
    for key in overrides.keys() - vars(Settings()).keys():
        raise unknown("key", key, vars(Settings()))
    settings = config.structured(Settings, overrides, "check")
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
    subject = Subject(method, task, settings.rho, settings.n, settings.d, settings.seed)
    subject.form  # noqa: B018  (refuses a budget that the method cannot take)
    contract = check_contract(subject)
    lines = [f"{method.name}: task={task}, n={subject.n}, d={subject.d}", "contract"]
    lines += [
        f"  FAILED  {promise}: {why}" if why else f"  ok      {promise}" for promise, why in contract.items()
    ]
    if contract[RETURNS] is not None:
        return Report(False, lines)
    passed, reasons = _audit(subject, config.make_sweep({"jobs": settings.jobs}), settings.seconds)
    return Report(bool(passed) and not any(contract.values()), [*lines, "audit", *reasons])
