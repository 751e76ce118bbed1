"""A released correlation matrix."""

import warnings
from pathlib import Path

import pandas as pd

from ..text import printable
from . import style

LONGEST_NAME, NUMBERED_UP_TO = 24, 15


def draw(correlation: pd.DataFrame, title: str, path: Path) -> None:
    names = [printable(name) for name in correlation.columns]
    names = [name if len(name) <= LONGEST_NAME else name[: LONGEST_NAME - 1] + "…" for name in names]
    d, side = len(names), min(2.6 + 0.42 * len(names), 14.0)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        with style.picture(
            path.with_suffix(""), title, 1, 1, (side + 1.4, side - 0.6), (path.suffix[1:],)
        ) as (figure, (axes,)):
            image = axes.imshow(correlation.to_numpy(), vmin=-1, vmax=1, cmap="RdBu_r")
            size = min(9.0, 600 / d)
            axes.set_xticks(range(d), names, rotation=45, ha="right", rotation_mode="anchor", fontsize=size)
            axes.set_yticks(range(d), names, fontsize=size)
            axes.grid(False)
            for row in range(d if d <= NUMBERED_UP_TO else 0):
                for column, value in enumerate(correlation.iloc[row]):
                    color = "white" if abs(value) > 0.6 else "black"
                    axes.text(column, row, f"{value:z.2f}", ha="center", va="center", fontsize=8, color=color)
            figure.colorbar(image, label="correlation", shrink=0.8)
