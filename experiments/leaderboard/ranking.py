"""From one task's results on every setting to its ranking, and to the places where ours loses."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..scoring.bootstrap import Statistic, stack
from ..scoring.results import REFERENCE, Results
from ..scoring.tasks import WILD
from .suite import Verdict

OURS = "coinpress"


def _median(costs: list[Statistic]) -> Statistic:
    """One setting moves it no further than to a neighbouring setting's cost, however far off it is."""
    both = stack(costs)
    return Statistic(np.median(both.value, axis=0), np.median(both.replicates, axis=0))


@dataclass(frozen=True)
class Ranking:
    """`table` has the best method first. `costs` has the same methods as rows, and a column a setting.

    A method's `worst` is its largest cost, and `behind` its largest ratio to a setting's best ranked method.
    """

    table: pd.DataFrame
    costs: pd.DataFrame
    losses: pd.DataFrame


def _row(method: str, settings: Mapping[str, Results]) -> dict[str, float]:
    row: dict[str, Any] = {}
    for name, trim in (("cost", None), ("untrimmed", 0.0)):
        overall = _median([results.cost(method, trim=trim)[0] for results in settings.values()])
        row |= dict(
            zip((name, f"{name}_low", f"{name}_high"), (overall.value, *overall.interval), strict=True)
        )
    if all("worst_mean" in each.trials for each in settings.values()):
        worst = [each.errors("worst_mean")[each.select(method).index] for each in settings.values()]
        row["wild"] = np.mean(np.greater(worst, WILD))
    times = [np.median(each.errors("seconds")[each.select(method).index]) for each in settings.values()]
    return {name: float(value) for name, value in row.items()} | {"ms": 1000 * np.exp(np.log(times).mean())}


def _losses(settings: Mapping[str, Results], costs: pd.DataFrame) -> pd.DataFrame:
    """`clear` says that the whole interval of the paired ratio lies above 1."""
    rows = []
    for name in settings if OURS in costs.index else ():
        if (winner := costs[name].idxmin()) != OURS:
            ratio = (settings[name].of(OURS) / settings[name].of(winner))[0]
            rows.append((name, winner, *map(float, (ratio.value, *ratio.interval)), ratio.interval[0] > 1))
    return pd.DataFrame(rows, columns=["setting", "winner", "ratio", "ratio_low", "ratio_high", "clear"])


def _always_answers(results: Results, method: str) -> bool:
    """The errors of a method that aborts would flatter it."""
    cells = results.select(method)
    return bool(len(cells)) and not results.aborted[cells.index].any()


def rank(settings: Mapping[str, Results], audits: Mapping[str, Verdict]) -> Ranking:
    """By the median cost over the settings. A method that failed or aborted in any setting is left out, and
    one that failed its audit, or claims no privacy, is listed without a rank and wins nothing."""
    methods = [name for name in audits if all(_always_answers(each, name) for each in settings.values())]
    table = pd.DataFrame([_row(name, settings) for name in methods], index=pd.Index(methods, name="method"))
    table = table.sort_values("cost", kind="stable")
    eligible = pd.Series([bool(audits[name].passed) for name in table.index], index=table.index)
    table.insert(0, "rank", eligible.cumsum().where(eligible).astype("Int64"))
    table["audit"] = [audits[name].text for name in table.index]
    costs = pd.DataFrame(
        {
            name: [float(each.cost(method).value[0]) for method in table.index]
            for name, each in settings.items()
        },
        index=table.index,
    )
    for name, figures in (("worst", costs), ("behind", costs / costs[eligible].min())):
        table[name], table[f"{name}_setting"] = figures.max(axis=1), figures.fillna(0.0).idxmax(axis=1)
    return Ranking(table, costs.drop(REFERENCE), _losses(settings, costs[eligible]))
