"""One run of the mean estimator in the plane."""

from pathlib import Path

import numpy as np
from matplotlib.artist import Artist
from matplotlib.patches import Circle

from ..running.grid import expand
from . import style
from .panels import Material

SHADES = ("#000000", "#332288", "#44AA99", "#D55E00")
LINES = (":", "--", "-.", "-")


def draw(material: Material, stem: Path) -> None:
    (results,) = material.runs.values()
    trace = results.details()[0].reshape(-1, 3)
    cell = expand(results.sweep).cells[0]
    rows, truth = cell.stream.draw(cell.stream.generator(0), cell.n)
    entries: dict[str, Artist] = {}
    with style.picture(stem, material.title, 2, 2, (4.2, 4.2), plot=material.figure.plot) as (
        figure,
        (whole, zoom),
    ):
        for axes in (whole, zoom):
            entries["data"] = axes.scatter(rows[:, 0], rows[:, 1], s=7, color="#66AADD", linewidths=0)
            for step, (x, y, radius) in enumerate(trace):
                ball = Circle((x, y), radius, fill=False, color=SHADES[step % 4], ls=LINES[step % 4], lw=1.4)
                entries[f"ball after step {step}" if step else "prior ball"] = axes.add_patch(ball)
            (entries["true mean"],) = axes.plot(*truth.mean, "+", color="black", ms=10)
            (entries["private estimate"],) = axes.plot(
                *trace[-1, :2], "o", color="#EE7733", ms=5, mec="black", mew=0.5
            )
            axes.set(aspect="equal", xlabel="first coordinate", ylabel="second coordinate")
        reach = 1.1 * np.abs(rows - truth.mean).max()
        whole.set_title("The whole prior")
        zoom.set(title="Around the data", xlim=(truth.mean[0] - reach, truth.mean[0] + reach))
        zoom.set_ylim(truth.mean[1] - reach, truth.mean[1] + reach)
        style.legend_below(figure, entries)
