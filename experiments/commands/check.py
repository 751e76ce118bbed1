import argparse
from dataclasses import dataclass

from ..audit import attack
from ..audit.contract import RETURNS, check_contract
from ..audit.subject import Subject
from ..errors import UserError, unknown
from ..loading.methods import built_in, find_method
from ..settings import config
from ..settings.schema import Sweep
from . import arguments

TASKS = ("mean", "covariance", "moments")
MOST_ENTRIES, MOST_COLUMNS = 10**6, 32
WEAK_BELOW = 500

EPILOG = """keys: task (mean, covariance or moments), rho (0.5), n (401), d (4), seed (0), jobs (every core),
      seconds (25: a slow method gets fewer runs, to fit), method.OPTION

The exit status is 1 if the contract is broken, or if the method provably spends more than rho.

examples:
  coinpress check naive_fair task=mean
  coinpress check coinpress_t1 task=covariance rho=2 seconds=5"""


@dataclass
class Settings:
    task: str | None = None
    rho: float = Subject.rho
    n: int = Subject.n
    d: int = Subject.d
    seed: int = 0
    jobs: int = -1
    seconds: float = 25.0


def configure(parser: argparse.ArgumentParser) -> None:
    arguments.add_words(parser, "METHOD | key=value", "a method, named as in a sweep, and overrides", EPILOG)


def _subject(words: list[str]) -> tuple[Subject, Settings]:
    names, overrides = arguments.split(words)
    if len(names) != 1:
        raise UserError("give one method: coinpress check mine.py:my_mean task=mean")
    options = {key[7:]: overrides.pop(key) for key in list(overrides) if key.startswith("method.")}
    for key in overrides.keys() - vars(Settings()).keys():
        raise unknown("key", key, vars(Settings()))
    settings, spec = config.structured(Settings, overrides, "check"), built_in(names[0])
    task = settings.task or (next(iter(spec.functions)) if spec else "mean")
    if task not in TASKS:
        raise unknown("task", task, TASKS)
    if not (0 < settings.rho < 1e6 and settings.seconds > 0 and settings.n >= 2):
        raise UserError("rho and seconds must be positive, and n at least 2")
    if not 1 <= settings.d <= MOST_COLUMNS or settings.n * settings.d > MOST_ENTRIES:
        raise UserError(
            f"an audit runs many times, so d is limited to {MOST_COLUMNS} and n * d to {MOST_ENTRIES:,}"
        )
    method = find_method(names[0], task)
    for option in options.keys() - set(method.accepts):
        raise unknown("method option", option, method.accepts)
    method = method.with_options(options, key="method")
    return Subject(method, task, settings.rho, settings.n, settings.d, settings.seed), settings


def _audit(subject: Subject, where: Sweep, seconds: float) -> bool:
    try:
        result = attack.audit(subject, where, attack.affordable_effort(subject, seconds, where))
    except attack.MethodFailed as error:
        print(f"  FAILED  it breaks {error}\n          A failure that depends on one row reveals that row.")
        return False
    (base, first), (_, second) = result.pair
    passed = result.bound <= subject.rho
    if result.ceiling <= subject.rho:
        print(
            f"  FAILED  {result.runs:,} runs could not refute so large a rho: lower rho=, or raise seconds="
        )
        return False
    print(
        f"  {'ok    ' if passed else 'FAILED'}  it spends at least rho = {result.bound:.3g}, "
        f"and claims {subject.rho:g}"
    )
    print(
        f"          {1 - attack.FAILURE:.0%} confidence, from {result.runs:,} runs on each of two neighbours:"
    )
    print(f"          {base} rows with one {first}, or with one {second}")
    if passed and result.runs < WEAK_BELOW:
        print("          So few runs catch only gross faults: raise seconds=.")
    return passed


def run(args: argparse.Namespace) -> int:
    subject, settings = _subject(args.words)
    where = config.make_sweep({"jobs": settings.jobs})
    print(f"{subject.method.name}: task={subject.task}, n={subject.n}, d={subject.d}\ncontract")
    contract = check_contract(subject)
    for promise, broken in contract.items():
        print(f"  FAILED  {promise}: {broken}" if broken else f"  ok      {promise}")
    passed = not any(contract.values())
    if contract[RETURNS] is None:
        print("audit", flush=True)
        passed &= _audit(subject, where, settings.seconds)
    print("PASSED. Passing is no proof of privacy: an audit can only find leaks." if passed else "FAILED.")
    return 0 if passed else 1
