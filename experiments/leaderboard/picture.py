"""The leaderboard's figure: for each task, the overall cost, the run time and the cost in each setting."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.lines import Line2D
from matplotlib.patches import Rectangle

from ..plots import style
from ..text import rounded
from .ranking import Ranking

FORMS = {
    "cost": ("trimmed", -0.17, "#332288", "#332288"),
    "untrimmed": ("untrimmed", 0.17, "#CC6677", "white"),
}
DARKEST = 100.0


def _costs(axes: Axes, table: pd.DataFrame) -> dict[str, Artist]:
    heights, entries = np.arange(len(table)), dict[str, Artist]()
    for name, (label, shift, color, face) in FORMS.items():
        axes.hlines(heights + shift, table[f"{name}_low"], table[f"{name}_high"], color=color, linewidth=1.5)
        (entries[f"{label}, with 95% interval"],) = axes.plot(
            table[name], heights + shift, "o", color=color, mfc=face, ms=4
        )
    names = [name + " (no rank)" * pd.isna(rank) for name, rank in table["rank"].items()]
    if "wild" in table:
        names = [f"{name}\n{share:.1%} wild runs" for name, share in zip(names, table["wild"], strict=True)]
    axes.set_yticks(heights, names)
    axes.axvline(1, color="black", linewidth=0.8)
    axes.set(xscale="log", xlabel="error / non-private error")
    style.plain_ticks(axes.xaxis)
    return entries


def _by_setting(axes: Axes, ranking: Ranking) -> None:
    costs = ranking.costs
    axes.imshow(costs.to_numpy(), norm=LogNorm(1, DARKEST, clip=True), cmap="Blues", aspect="auto")
    for (row, column), cost in np.ndenumerate(costs.to_numpy()):
        color = "white" if cost > DARKEST**0.6 else "black"
        axes.text(column, row, rounded(cost), ha="center", va="center", fontsize=7.5, color=color)
    ranked = costs[ranking.table["rank"].notna().loc[costs.index]]
    for column, name in enumerate(costs if len(ranked) else ()):
        corner = column - 0.47, costs.index.get_loc(ranked[name].idxmin()) - 0.45
        axes.add_patch(Rectangle(corner, 0.94, 0.9, fill=False, edgecolor="#D55E00", linewidth=1.6))
    axes.set_xticks(range(costs.shape[1]), costs.columns, rotation=30, ha="right", rotation_mode="anchor")
    axes.grid(False)


def draw(rankings: Mapping[str, Ranking], stem: Path) -> None:
    title = "Leaderboard\nmethods are ranked by their median cost over the settings, with the best on top"
    with style.picture(stem, title, 3 * len(rankings), 3, (4.3, 3.4)) as (figure, panels):
        if grid := panels[0].get_gridspec():
            grid.set_width_ratios([3, 1.5, 5.5])
            grid.set_height_ratios([max(len(ranking.costs), 3) for ranking in rankings.values()])
        for index, (task, ranking) in enumerate(rankings.items()):
            table, (cost, time, by_setting) = ranking.table.loc[ranking.costs.index], panels[3 * index :][:3]
            entries = _costs(cost, table)
            time.barh(range(len(table)), table["ms"], height=0.6, color="#888888")
            _by_setting(by_setting, ranking)
            cost.set(title=f"{task.capitalize()}: median cost", ylim=(len(table) - 0.5, -0.5))
            time.set(title="Run time", xlabel="ms a call", yticks=[], ylim=cost.get_ylim())
            by_setting.set(title="Trimmed cost in each setting", yticks=[])
        best = Line2D([], [], marker="s", ls="", color="#D55E00", mfc="none", ms=9, mew=1.6)
        style.legend_below(figure, entries | {"best in its setting": best})
