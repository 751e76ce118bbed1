"""The leaderboard as text: a Markdown page, CSV files, and tables for the terminal."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from ..audit.subject import Subject
from ..scoring.results import REFERENCE, Results
from ..storage.atomic import write_atomically, write_table
from ..text import markdown_table, plain_table, rounded
from .ranking import OURS, Ranking
from .suite import Entry

MARK = "<!-- Written by `coinpress leaderboard`. Edits are lost. -->"
RANKED = [
    "rank",
    "method",
    "audit",
    "median cost (95% interval)",
    "worst cost",
    "furthest behind the best",
    "untrimmed",
    "ms a call",
]
MISSED = ["setting", "far runs", "harmful fits", "worst fit"]
LOST = ["setting", "best method", "beyond chance", "our error / its error"]


def _span(row: Mapping[str, float], name: str) -> str:
    return "{} ({} to {})".format(*(rounded(row[name + end]) for end in ("", "_low", "_high")))


def _worst(row: Mapping[str, Any], name: str) -> str:
    if row["method"] == REFERENCE or pd.isna(row[name]):
        return ""
    return (
        "never" if name == "behind" and row[name] <= 1 else f"{rounded(row[name])} ({row[name + '_setting']})"
    )


def _ranked(ranking: Ranking) -> tuple[list[str], list[list[str]]]:
    """The header and the rows. The share of wild runs, where it is measured, stands beside the cost."""
    wild = "wild" in ranking.table
    rows = [
        [
            *(
                "" if pd.isna(row["rank"]) else str(row["rank"]),
                row["method"],
                row["audit"],
                _span(row, "cost"),
            ),
            *([f"{row['wild']:.1%}"] if wild else []),
            *(_worst(row, name) for name in ("worst", "behind")),
            *(rounded(row["untrimmed"]), f"{row['ms']:.2f}"),
        ]
        for row in ranking.table.reset_index().to_dict("records")
    ]
    return RANKED[:4] + ["wild runs"] * wild + RANKED[4:], rows


def _lost(ranking: Ranking) -> list[list[str]]:
    return [
        [row["setting"], row["winner"], "yes" if row["clear"] else "no", _span(row, "ratio")]
        for row in ranking.losses.to_dict("records")
    ]


def _missed(misses: pd.DataFrame) -> list[list[str]]:
    return [
        [row["setting"], f"{row['far']:.1%}", f"{row['harmful']:.1%}", rounded(row["worst_fit"])]
        for row in misses.to_dict("records")
    ]


def terminal(rankings: Mapping[str, Ranking], misses: pd.DataFrame | None = None) -> str:
    blocks = []
    for task, ranking in rankings.items():
        blocks += [f"{task}\n" + plain_table(*_ranked(ranking), 3)]
        blocks += [f"where {OURS} loses\n" + plain_table(LOST, _lost(ranking), 3)] * bool(len(ranking.losses))
    if misses is not None and len(misses):
        blocks += [f"the intervals and fits of {OURS}\n" + plain_table(MISSED, _missed(misses))]
    return "\n\n".join(blocks)


def unranked(settings: Mapping[str, Results]) -> list[str]:
    """A line for each method that failed or aborted in a setting."""
    lines = []
    for name, results in settings.items():
        lines += [f"{name}: {line}" for line in results.failure_lines()]
        for method, share in zip(results.cells["method"], results.aborted, strict=True):
            lines += [f"{name}: {method} aborted in {share:.0%} of its trials"] * bool(share)
    return lines


def _blocks(
    rankings: Mapping[str, Ranking],
    settings: Mapping[str, Results],
    entries: Mapping[str, Entry],
    misses: pd.DataFrame | None,
) -> Iterator[str]:
    sweep = next(iter(settings.values())).sweep
    yield from (MARK, "# Leaderboard", "![Cost of privacy, run time and cost by setting](leaderboard.png)")
    yield (
        f"Cost is private over non-private error, from {sweep.trials} trials with {sweep.trim:.0%} trimmed "
        "from each end. Methods are ranked by their median cost over the settings, which no single setting "
        "can swing. Beside it stand the worst cost, and the largest ratio of the method's error to that of a "
        "setting's best method. A cost below 1 is possible, since clipping tames outliers. Times are "
        "geometric means. The audit is that of `coinpress check`, and shows the share of "
        f"its claim (rho = {Subject.rho:g}, or ε = 1 for SSP and AdaSSP) "
        "that a method spent on the worst pair of tables. It is "
        "inconclusive if it could not follow a method's noise, and found no leak in its outputs. Passing "
        "is no proof of privacy. [ranking.csv](ranking.csv) has these tables, and "
        "[settings.csv](settings.csv) each method's result in each setting."
    )
    for task, ranking in rankings.items():
        yield f"## {task.capitalize()}"
        if "wild" in ranking.table:
            yield (
                "These are real tables of people. A run is wild if some column's mean is off by more than "
                "its standard deviation. Trimming hides such runs, so their share stands beside the cost."
            )
        yield markdown_table(*_ranked(ranking))
        if len(ranking.losses):
            yield from (f"Where ours (`{OURS}`) loses:", markdown_table(LOST, _lost(ranking)))
        else:
            yield f"Ours (`{OURS}`) loses in none of these settings."
    if misses is not None and len(misses):
        yield "## Intervals that miss badly"
        yield (
            f"Only `{OURS}` gives intervals. A run is far if some mean, standard deviation or correlation "
            "misses by over three times its interval's own arm, even once 10 / √rho far values at each end "
            "of each column are excused. A fit of the first column is harmful if it has over twice the "
            "squared error of predicting the mean, and the worst fit is the largest such ratio."
        )
        yield markdown_table(MISSED, _missed(misses))
    if failures := unranked(settings):
        yield from ("## Not ranked", "\n".join(f"- {line}" for line in failures))
    yield "## Settings"
    yield (
        "Unless given, rho = 0.5, R = K = 10√d, the data are Gaussian and the mean is on the prior's edge. "
        "The error is L2 for a mean and Mahalanobis for a covariance. For both moments it is the root mean "
        "square of the standardised errors of the means, standard deviations and correlations. Those tables "
        "are from Wooldridge's *Introductory Econometrics*, and ε = 1 is at δ = 10⁻⁶. Tight bounds are each "
        "column's range, round ones reach the next power of ten, and shared ones are one loose pair for all. "
        "For a regression it is the mean squared test error, and the tables are prepared as Wang's are."
    )
    rows = [(name, each.sweep.task, entries[name].about) for name, each in settings.items()]
    yield markdown_table(["setting", "task", "what it is"], rows)


def write(
    out: Path,
    rankings: Mapping[str, Ranking],
    settings: Mapping[str, Results],
    entries: Mapping[str, Entry],
    misses: pd.DataFrame | None = None,
) -> None:
    ranked = pd.concat({task: ranking.table for task, ranking in rankings.items()}, names=["task"])
    write_table(out / "ranking.csv", ranked.reset_index())
    cells = pd.concat({name: each.summary for name, each in settings.items()}, names=["setting"])
    write_table(out / "settings.csv", cells.reset_index(level="setting"))
    if misses is not None and len(misses):
        write_table(out / "intervals.csv", misses)
    write_atomically(out / "README.md", "\n\n".join(_blocks(rankings, settings, entries, misses)) + "\n")
