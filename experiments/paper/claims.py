"""A verdict on each claim in the paper's text, from our own runs."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ..scoring.bootstrap import MEDIAN, Statistic, stack
from ..scoring.results import REFERENCE, Results

Stored = Mapping[str, Mapping[str, Results]]
"""Results by figure and run."""

HOLDS, FAILS, CLOSE = "holds", "does not hold", "too close to call"
COORDINATEWISE = ("naive", "karwa_vadhan", "symq")
FAIR = tuple(f"{name}_fair" for name in COORDINATEWISE)
ITERATED = ("coinpress_t2", "coinpress_t3", "coinpress_t4")
EUROPE = {1: (0.48, 0.28), 3: (0.98, 0.48), 5: (0.96, 0.92)}
"""The inner products quoted in the paper, by number of steps."""


@dataclass(frozen=True)
class Claim:
    claim: str
    measure: str
    paper: str
    ours: str
    verdict: str
    fair: bool = False
    """Whether this retests a claim against the fair baselines."""


def _bounded(claim: str, measure: str, ours: Statistic, side: str, bound: float, fair: bool = False) -> Claim:
    low, high = ours.interval
    wholly_below, wholly_above = high < bound, low > bound
    holds, fails = (wholly_below, wholly_above) if side == "below" else (wholly_above, wholly_below)
    verdict = HOLDS if holds else FAILS if fails else CLOSE
    return Claim(
        claim,
        measure,
        f"{side} {bound:g}",
        f"{ours:#.3g}".replace(". ", " ").replace(".)", ")"),
        verdict,
        fair,
    )


def _equal(claim: str, measure: str, ours: Statistic, quoted: float) -> Claim:
    """The quoted figure has a Monte Carlo error like ours, and is rounded to two decimals."""
    distance = (abs(ours.value - quoted) - 0.005) / (np.sqrt(2) * ours.standard_error + 1e-12)
    verdict = HOLDS if distance < 2 else CLOSE if distance < 4 else FAILS
    return Claim(claim, measure, f"{quoted:.2f}", f"{ours:.3f}", verdict)


def _growth(results: Results, method: str) -> Statistic:
    """Of the median error: a few lost trials make a trimmed mean too unsteady for a ratio."""
    errors = results.of(method, trim=MEDIAN)
    return errors[-1] / errors[0]


def _sample_size(stored: Stored) -> Iterator[Claim]:
    costs = stored["fig03"]["main"].cost("coinpress_t2")
    yield _equal("Mean, d = 50, t = 2: privacy costs 27% at n = 1000", "cost", costs[0], 1.27)
    yield _equal("Mean, d = 50, t = 2: privacy costs 2% at n = 10000", "cost", costs[-1], 1.02)


def _beats(claim: str, results: Results, rivals: Sequence[str], fair: bool = False) -> Claim:
    ratio = (results.of("coinpress_t2") / results.best([*rivals, "coinpress_t1"])).max()
    return _bounded(claim, "error over the best rival's, at the worst n", ratio, "below", 1, fair)


def _earlier_methods(stored: Stored) -> Iterator[Claim]:
    yield _beats("t = 2 beats every earlier method at d = 50", stored["fig03"]["main"], COORDINATEWISE)
    yield _beats("t = 2 beats every earlier method at d = 2", stored["fig05"]["main"], COORDINATEWISE)


def _others_degrade(claim: str, results: Results, methods: Sequence[str], fair: bool = False) -> Claim:
    growth = stack([_growth(results, method) for method in methods])
    flattest = methods[int(growth.value.argmin())]
    return _bounded(
        claim, f"least growth of the median error over R (`{flattest}`)", growth.min(), "above", 1.5, fair
    )


def _doubled(claim: str, runs: Mapping[str, Results], main: str, symq: str, fair: bool = False) -> Claim:
    ratio = (runs[main].of("coinpress_t10") / runs["doubled"].of(symq)).max()
    return _bounded(claim, "ratio of errors, at the worst R", ratio, "below", 1, fair)


def _radius(stored: Stored) -> Iterator[Claim]:
    results = stored["fig04"]["main"]
    growth = _growth(results, "coinpress_t10")
    yield _bounded("t = 10 is unaffected by R", "growth of the median error over R", growth, "below", 1.1)
    others = [*COORDINATEWISE, "coinpress_t1", *ITERATED]
    yield _others_degrade("All other methods get much worse as R grows", results, others)
    yield _doubled("t = 10 beats SYMQ given twice the samples", stored["fig04"], "main", "symq")


def _dimension(stored: Stored) -> Iterator[Claim]:
    ours = stored["fig06"]["main"].cost("coinpress_t2")[1]
    yield _bounded("d = 500: the cost is below 2 with n < 4d", "cost at n = 1818", ours, "below", 2)


def _ineffective(claim: str, results: Results, rivals: Sequence[str], fair: bool = False) -> Claim:
    ratio = (results.best(rivals) / results.best(ITERATED))[:5].min()
    measure = "their best error over CoinPress's, at the closest rho up to 0.039"
    return _bounded(claim, measure, ratio, "above", 2, fair)


def _budget(stored: Stored) -> Iterator[Claim]:
    results = stored["fig07"]["main"]
    ours = (results.best(ITERATED) / results.of(REFERENCE))[4]
    yield _bounded(
        "The cost is below 2 down to rho = 0.04", "cost of the best t at rho = 0.039", ours, "below", 2
    )
    yield _ineffective("Coordinatewise methods are ineffective at small rho", results, COORDINATEWISE)


def _tails(stored: Stored) -> Iterator[Claim]:
    errors = {run: results.of("coinpress_t2") for run, results in stored["fig08"].items()}
    ratio = stack([errors[run] / errors["gaussian"] for run in ("laplace", "student_t")]).max().max()
    yield _bounded(
        "Heavier tails leave the method effective",
        "error over that on Gaussian data, at worst",
        ratio,
        "below",
        1.25,
    )


def _covariance_cost(stored: Stored) -> Iterator[Claim]:
    for form, method in (("released", "released_t3"), ("corrected", "coinpress_t3")):
        claim = f"Covariance, t = 3: the cost is within 1.5 at n = 3000 ({form})"
        yield _bounded(claim, "cost", stored["fig01"]["covariance"].cost(method)[0], "below", 1.5)


def _isotropic(stored: Stored) -> Iterator[Claim]:
    runs = [stored["fig09"]["main"], *(stored[f"fig{number}"]["isotropic"] for number in range(11, 15))]
    ratios = [
        (results.of(method) / results.of("released_t1")).max()
        for results in runs
        for method in results.sweep.methods
        if method not in (REFERENCE, "released_t1")
    ]
    claim = "Every t > 1 beats t = 1 on isotropic data (released)"
    yield _bounded(
        claim,
        "ratio of errors, at the worst point of figures 9 and 11 to 14",
        stack(ratios).max(),
        "below",
        1,
    )


def by_steps(
    results: Results, spectrum: str, method: str, transpose: bool = True, mirror: bool = True
) -> Statistic:
    """Errors for t = 1, 2, ... in the figure on the two defects."""
    where = {"data.spectrum": spectrum, "method.missing_transpose": transpose, "method.mirror": mirror}
    return results.of(method, where)


def _skewed(stored: Stored) -> Iterator[Claim]:
    for form, method in (("released", "released_t"), ("corrected", "coinpress_t")):
        errors = by_steps(stored["transpose"]["small"], "two_level", method)
        claim = f"On skewed data accuracy degrades for t > 2 ({form})"
        yield _bounded(
            claim, "best error of t = 3 to 5 over that of t = 2", errors[2:5].min() / errors[1], "above", 1
        )


def _europe(stored: Stored) -> Iterator[Claim]:
    results = stored["fig15"]["main"]
    for steps, quoted in EUROPE.items():
        cells = results.select(f"released_t{steps}")
        for index, (name, value) in enumerate(zip(("first", "second"), quoted, strict=True), start=1):
            draws = results.errors(f"alignment_{index}")[cells.index[0]]
            low, high = np.percentile(draws, [2.5, 97.5])
            median = results.statistic(cells, f"alignment_{index}", MEDIAN)[0]
            yield Claim(
                f"Europe, t = {steps} (released): the {name} inner product",
                f"median draw; the paper's draw beats {(draws < value).mean():.0%} of ours",
                f"{value:.2f}",
                f"{median:.2f}",
                HOLDS if low - 0.005 <= value <= high + 0.005 else FAILS,
            )


def _fair(stored: Stored) -> Iterator[Claim]:
    runs = stored["fair"]
    yield _beats("t = 2 beats every fair baseline at d = 50", runs["n"], FAIR, True)
    yield _beats("t = 2 beats every fair baseline at d = 2", runs["plane"], FAIR, True)
    yield _others_degrade("All fair baselines get much worse as R grows", runs["R"], FAIR, True)
    yield _doubled("t = 10 beats fair SYMQ given twice the samples", runs, "R", "symq_fair", True)
    ratio = (runs["rho"].best(ITERATED) / runs["rho"].best(FAIR)).max()
    measure = "error of the best t over the best rival's, at the worst rho"
    yield _bounded("CoinPress beats every fair baseline at every rho", measure, ratio, "below", 1, True)
    yield _ineffective("Fair coordinatewise methods are ineffective at small rho", runs["rho"], FAIR, True)


GROUPS: list[tuple[Callable[[Stored], Iterator[Claim]], tuple[str, ...]]] = [
    (_sample_size, ("fig03",)),
    (_earlier_methods, ("fig03", "fig05")),
    (_radius, ("fig04",)),
    (_dimension, ("fig06",)),
    (_budget, ("fig07",)),
    (_tails, ("fig08",)),
    (_covariance_cost, ("fig01",)),
    (_isotropic, ("fig09", "fig11", "fig12", "fig13", "fig14")),
    (_skewed, ("transpose",)),
    (_europe, ("fig15",)),
    (_fair, ("fair",)),
]


def judge(stored: Stored) -> list[Claim]:
    """The claims whose figures are stored."""
    return [claim for group, needed in GROUPS if set(needed) <= stored.keys() for claim in group(stored)]
