"""Measured figures beside stated ones: our accuracy targets, or another paper's results."""

from pathlib import Path

import numpy as np
import pandas as pd

from ..errors import UserError, unknown
from ..scoring.bootstrap import MEDIAN, RESAMPLES, Statistic
from ..scoring.results import Results
from ..settings.schema import Goal
from ..storage.atomic import write_table
from . import style
from .panels import Material

TRIMS = {"error": None, "cost": None, "untrimmed": 0.0, "median": MEDIAN}
SIDES = {"below": "≤", "above": "≥", "near": "against"}
COLORS = {True: "#0077BB", False: "#CC3311", None: "#555555"}


def measure(goal: Goal, results: Results) -> Statistic:
    """The statistic `worst` is the largest error over the median one. It has no interval."""
    cells = results.select(goal.method, goal.where)
    if len(cells) != 1:
        raise UserError(f"the goal {goal.label!r} matches {len(cells)} cells: `where` must pick one")
    if goal.statistic == "worst":
        (errors,) = results.errors(goal.metric)[cells.index]
        ratio = errors.max() / np.median(errors)
        return Statistic(ratio, np.full(RESAMPLES, ratio))
    if goal.statistic not in TRIMS:
        raise unknown("statistic", goal.statistic, [*TRIMS, "worst"])
    statistic = results.cost if goal.statistic == "cost" else results.of
    return statistic(goal.method, goal.where, metric=goal.metric, trim=TRIMS[goal.statistic])[0]


def table(material: Material) -> pd.DataFrame:
    rows = []
    for goal in material.figure.goals:
        if goal.side not in SIDES:
            raise unknown("side", goal.side, SIDES)
        ours = measure(goal, material.runs[goal.run])
        value, low, high = map(float, (ours.value, *ours.interval))
        met = {"below": value <= goal.stated, "above": value >= goal.stated}.get(goal.side)
        rows.append((goal.label, goal.side, goal.stated, value, low, high, met))
    return pd.DataFrame(rows, columns=["goal", "side", "stated", "ours", "ours_low", "ours_high", "met"])


def draw(material: Material, stem: Path) -> None:
    goals = table(material)
    write_table(stem.parent / "tables" / f"{stem.name}-goals.csv", goals)
    rows = list(goals.itertuples())
    with style.picture(
        stem, material.title, 1, 1, (9.0, 0.6 + 0.24 * len(rows)), plot=material.figure.plot
    ) as (_, (axes,)):
        axes.axvline(1, color="black", linewidth=0.8)
        for height, row in enumerate(rows):
            color = COLORS[row.met]
            axes.hlines(height, row.ours_low / row.stated, row.ours_high / row.stated, color=color, lw=2)
            axes.plot(row.ours / row.stated, height, "X" if row.met is False else "o", color=color)
        axes.set_yticks(range(len(rows)), goals["goal"])
        axes.set(xlabel="ours / stated, with 95% interval", ylim=(len(rows) - 0.4, -0.6))
        if (goals["ours"] > 4 * goals["stated"]).any():
            axes.set_xscale("log")
        style.plain_ticks(axes.xaxis)
        numbers = [
            f"{row.ours:#.4g} {SIDES[row.side]} {row.stated:g}" + ": missed" * (row.met is False)
            for row in rows
        ]
        axes.secondary_yaxis("right").set_yticks(range(len(rows)), numbers)
