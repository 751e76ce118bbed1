"""A released correlation matrix."""

import warnings
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import PatchCollection
from matplotlib.patches import Rectangle

from ..text import printable
from . import style

LONGEST_NAME, NUMBERED_UP_TO = 24, 15


def short_names(names: Iterable[Any]) -> list[str]:
    texts = (printable(str(name)) for name in names)
    return [text if len(text) <= LONGEST_NAME else text[: LONGEST_NAME - 1] + "…" for text in texts]


def fill(axes: Axes, correlation: pd.DataFrame, unsure: np.ndarray | None = None) -> None:
    """The entries that are `unsure` are hatched, and their numbers put in brackets."""
    names, d = short_names(correlation.columns), len(correlation)
    image, size = axes.imshow(correlation.to_numpy(), vmin=-1, vmax=1, cmap="RdBu_r"), min(9.0, 600 / d)
    axes.set_xticks(range(d), names, rotation=45, ha="right", rotation_mode="anchor", fontsize=size)
    axes.set_yticks(range(d), names, fontsize=size)
    axes.grid(False)
    if unsure is not None:
        cells = [Rectangle((column - 0.5, row - 0.5), 1, 1) for row, column in np.argwhere(unsure)]
        axes.add_collection(
            PatchCollection(cells, facecolor="none", edgecolor="#b0b0b0", hatch="///", linewidth=0)
        )
        axes.set_title("Correlations\nhatched: cannot be told from zero")
    for (row, column), value in np.ndenumerate(
        correlation.to_numpy() if d <= NUMBERED_UP_TO else np.empty((0, 0))
    ):
        text = f"({value:z.2f})" if unsure is not None and unsure[row, column] else f"{value:z.2f}"
        color = "white" if abs(value) > 0.6 else "black"
        axes.text(column, row, text, ha="center", va="center", fontsize=8, color=color)
    axes.figure.colorbar(image, ax=axes, label="correlation", shrink=0.8)


def draw(correlation: pd.DataFrame, title: str, path: Path) -> None:
    side = min(2.6 + 0.42 * len(correlation), 14.0)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        size, formats = (side + 1.4, side - 0.6), (path.suffix[1:],)
        with style.picture(path.with_suffix(""), title, 1, 1, size, formats) as (_, (axes,)):
            fill(axes, correlation)
