"""Plots for any sweep: lines along the parameter with the most values, and a panel for each of the rest."""

import itertools
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes

from ..errors import UserError
from ..scoring.results import REFERENCE, Results
from ..scoring.tasks import METRIC_LABELS
from . import style
from .curves import COST_LABEL, DECADES, Curve, draw_curves, key_entries

PANELS_A_PAGE, MOST_PAGES = 12, 4
PRIORS = ("R", "K")


def varied(results: Results) -> list[str]:
    """The parameters with more than one value. A prior that merely follows d is not one of them."""
    cells = results.cells.drop(columns="method")
    names = [name for name in cells.columns if cells[name].nunique() > 1]
    return [name for name in names if name not in PRIORS or cells.groupby("d")[name].nunique().max() > 1]


def _is_numeric(column: pd.Series) -> bool:
    return all(
        isinstance(value, int | float) and not isinstance(value, bool) for value in column.dropna().tolist()
    )


def _facets(summary: pd.DataFrame, names: list[str]) -> list[tuple[dict[str, Any], pd.DataFrame]]:
    """A method that lacks a varied option appears in the panel of each of its values."""
    facets = []
    for values in itertools.product(*(summary[name].dropna().unique().tolist() for name in names)):
        rows = summary
        for name, value in zip(names, values, strict=True):
            rows = rows[(rows[name] == value) | rows[name].isna()]
        if len(rows):
            facets.append((dict(zip(names, values, strict=True)), rows))
        if len(facets) > PANELS_A_PAGE * MOST_PAGES:
            break
    return facets


def _curves(rows: pd.DataFrame, x: str, y: str, looks: dict[str, style.Look]) -> list[Curve]:
    curves, every_x = [], np.unique(rows[x].dropna().to_numpy(np.float64))
    for method, own in rows.groupby("method", sort=False):
        level = own[x].isna().all()
        points = own.iloc[[0] * len(every_x)].assign(**{x: every_x}) if level else own.sort_values(x)
        columns = (points[name].to_numpy(np.float64) for name in (x, y, f"{y}_low", f"{y}_high"))
        curves.append(Curve(looks[str(method)], *columns))
    return curves


def draw_dots(axes: Axes, rows: pd.DataFrame, y: str, label: str, looks: dict[str, style.Look]) -> None:
    """A row for each method, the best on top."""
    rows = rows.sort_values(y, ascending=False)
    for height, row in enumerate(rows.to_dict("records")):
        look = looks[row["method"]]
        axes.hlines(height, row[f"{y}_low"], row[f"{y}_high"], color=look.color, linewidth=2)
        axes.plot(row[y], height, color=look.color, marker=look.marker)
    axes.set_yticks(range(len(rows)), [looks[method].label for method in rows["method"]])
    axes.set(xlabel=label, ylim=(-0.6, len(rows) - 0.4))
    if rows[y].min() > 0 and rows[y].max() > DECADES * rows[y].min():
        axes.set_xscale("log")
    style.plain_ticks(axes.xaxis)


def title(results: Results) -> str:
    sweep, cells = results.sweep, results.cells.drop(columns="method")
    fixed = {name: cells[name].dropna().iloc[0] for name in cells.columns if cells[name].nunique() == 1}
    data = Path(sweep.data["path"]).name if sweep.data.get("path") else sweep.data["name"]
    trials = f"{sweep.trials} trials" + f", {sweep.trim:.0%} trimmed from each end" * (sweep.trim > 0)
    return f"{sweep.task.capitalize()} on {data} data\n" + "; ".join(
        filter(None, [style.setting(fixed), trials])
    )


def draw(results: Results, folder: Path, x: str | None = None, suffix: str = "") -> tuple[list[Path], bool]:
    """Returns the PNG files, and whether every panel found room in them."""
    summary, names = results.summary, varied(results)
    numeric = [name for name in names if _is_numeric(summary[name])]
    if x is not None and x not in numeric:
        raise UserError(f"x={x} is not a varied number. This run varies: {', '.join(numeric) or 'none'}")
    x = x or max(numeric, key=lambda name: summary[name].nunique(), default=None)
    rest = [name for name in names if name != x]
    if x == "d" and results.sweep.grid.R is None and results.sweep.grid.K is None:
        for prior in set(PRIORS) & set(rest):  # a line along d keeps the looseness, not the prior
            summary = summary.assign(looseness=(summary[prior] / np.sqrt(summary["d"])).map(style.number))
            rest[rest.index(prior)] = "looseness"
    plain = style.looks(summary["method"])
    looks = {name: replace(look, label=name) for name, look in plain.items()}
    quantities = {"error": (METRIC_LABELS[str(results.sweep.metric)], summary)}
    if "cost" in summary and results.sweep.metric != "seconds":
        quantities["cost"] = (
            COST_LABEL,
            summary[(summary["method"] != REFERENCE) & np.isfinite(summary["cost"])],
        )
    written, complete = [], True
    for y, (label, rows) in quantities.items():
        facets = _facets(rows, rest)
        complete &= len(facets) <= PANELS_A_PAGE * MOST_PAGES
        columns = rows[rest[-1]].nunique() if len(rest) > 1 and rows[rest[-1]].nunique() <= 4 else 3
        for page, start in enumerate(range(0, min(len(facets), PANELS_A_PAGE * MOST_PAGES), PANELS_A_PAGE)):
            stem, shown = folder / (y + suffix + f"-{page + 1}" * (page > 0)), facets[start:][:PANELS_A_PAGE]
            entries: dict[str, Artist] = {}
            with style.picture(stem, title(results), len(shown), 2 if len(shown) == 4 else columns) as (
                figure,
                panels,
            ):
                for axes, (values, own) in zip(panels, shown, strict=True):
                    if x is None or own[x].isna().all():
                        draw_dots(axes, own, y, f"{label}, with 95% interval", looks)
                    else:
                        entries |= draw_curves(axes, _curves(own, x, y, looks), x, label)
                    axes.set_title(style.setting(values))
                if entries:
                    style.legend_below(figure, entries | key_entries(False))
            written.append(stem.with_name(f"{stem.name}.png"))
    return written, complete
