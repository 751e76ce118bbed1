"""A sweep's plot as a matplotlib figure that the user can show and go on editing."""

from pathlib import Path

import matplotlib.pyplot as plt
from matplotlib.axes import Axes

from ..errors import UserError
from ..scoring.results import Results
from ..settings.config import FORMATS
from . import auto, export, style
from .arrangement import arrange
from .wording import title


def draw(results: Results, axes: Axes | None, y: str, path: Path | None) -> Axes:
    plot = results.sweep.plot
    arranged = arrange(results, one_panel=axes is not None and plot.panel is None)
    if y not in ("error", "cost") or y not in arranged.rows:
        raise UserError(f"y is 'error', or 'cost' if the sweep has a non-private reference, not {y!r}")
    if path is not None and path.suffix[1:] not in FORMATS:
        raise UserError(f"{path} must end in one of {', '.join(FORMATS)}")
    most = auto.PANELS_A_PAGE * auto.MOST_PAGES
    if not 0 < len(facets := auto.facets_of(results, arranged, y)) <= most:
        raise UserError(f"a figure has from 1 to {most} panels, and this one would not")
    if axes is None:
        with style.applied(plot):
            figure = plt.figure()
            panels = style.lay_out(
                figure, title(results), len(facets), auto.columns_for(arranged, len(facets)), plot=plot
            )
            style.legend_below(figure, auto.fill(panels, results, arranged, facets, y))
            export.set_maths(figure)
            figure.draw_without_rendering()  # the ticks are made now, while the style applies
        axes = panels[0]
    else:
        entries = auto.fill([axes], results, arranged, facets, y)
        axes.set_title(plot.title or "")
        if entries:
            axes.legend(entries.values(), entries)
    if path is not None:
        with style.applied(plot):
            export.save(axes.figure.figure, path)
    return axes
