"""The look that every picture shares."""

import contextlib
import io
import itertools
import textwrap
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import matplotlib as mpl
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from ..storage.atomic import write_atomically

SETTINGS: Any = {
    "font.size": 9,
    "axes.titlesize": 9.5,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": "#e6e6e6",
    "legend.frameon": False,
    "pdf.fonttype": 42,
    "text.parse_math": False,  # names from users stay text
}
TIMELESS = {"png": {"Software": None}, "pdf": {"CreationDate": None}}
PANEL_WIDTH, PANEL_HEIGHT = 3.7, 2.9

SPARE_COLORS = ("#0077BB", "#EE3377", "#009988", "#EE7733", "#555555", "#663333", "#225555")
SPARE_MARKERS = ("X", "P", "h", "8", "d", "H")

AXIS_LABELS = {
    "n": "sample size n",
    "d": "dimension d",
    "rho": "privacy budget ρ",
    "R": "prior radius R",
    "K": "prior bound K",
    "B": "looseness of the bounds B",
    "method.steps": "steps t",
}


@dataclass(frozen=True)
class Look:
    label: str
    color: str
    marker: str
    line: str = "-"


def looks(names: Iterable[str]) -> dict[str, Look]:
    """A shipped method always looks the same. Others take spare colours and markers in turn."""
    from ..loading.methods import built_in

    spares, chosen = zip(itertools.cycle(SPARE_COLORS), itertools.cycle(SPARE_MARKERS)), {}
    for name in dict.fromkeys(names):
        spec = built_in(name)
        style = dict(spec.style) if spec else {}
        if not style.get("color"):
            style["color"], style["marker"] = next(spares)
        chosen[name] = Look(spec.label if spec else name, **style)
    return chosen


def number(value: Any, _: object = None) -> str:
    """Short and plain: 0.005, 2,500, 1e6."""
    if isinstance(value, bool | str):
        return str(value)
    if value and not 1e-4 <= abs(value) < 1e6:
        mantissa, exponent = f"{value:.2e}".split("e")
        return f"{float(mantissa):g}e{int(exponent)}"
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"


def setting(values: Mapping[str, Any]) -> str:
    names = {key: "ρ" if key == "rho" else key.rpartition(".")[2] for key in values}
    return ", ".join(f"{names[key]} = {number(value)}" for key, value in values.items())


def plain_ticks(axis: Axis) -> None:
    """Call once the limits are set. A short log axis gets ticks between the powers of ten."""
    if axis.get_scale() == "log":
        low, high = sorted(axis.get_view_interval())
        if high / low < 300:
            between = (1, 2, 5) if high / low > 8 else (1, 1.2, 1.5, 2, 3, 4, 5, 7)
            axis.set_major_locator(LogLocator(subs=between))
        axis.set_minor_formatter(NullFormatter())
    axis.set_major_formatter(FuncFormatter(number))


@contextlib.contextmanager
def picture(
    stem: Path,
    title: str,
    panels: int,
    columns: int,
    size: tuple[float, float] = (PANEL_WIDTH, PANEL_HEIGHT),
    formats: Sequence[str] = ("png", "pdf"),
) -> Iterator[tuple[Figure, list[Axes]]]:
    """A figure with its panels, saved on leaving."""
    columns = min(columns, panels)
    rows, width = -(-panels // columns), max(size[0] * columns, 6.4)
    with mpl.rc_context(SETTINGS):
        figure = Figure(figsize=(width, size[1] * rows + 1.1), layout="constrained")
        lines = [textwrap.fill(line, int(width * 12)) for line in title.splitlines()]
        figure.suptitle("\n".join(lines), fontsize=10.5)
        yield figure, [figure.add_subplot(rows, columns, index + 1) for index in range(panels)]
        for suffix in formats:
            content, metadata = io.BytesIO(), TIMELESS.get(suffix)
            figure.savefig(content, format=suffix, dpi=130, metadata=metadata)
            figure.set_layout_engine("none")  # laid out once, for both
            write_atomically(stem.with_name(f"{stem.name}.{suffix}"), content.getvalue())


def legend_below(figure: Figure, entries: Mapping[str, Artist]) -> None:
    longest = max(map(len, entries), default=1)
    columns = max(min(int(figure.get_figwidth() / (0.068 * longest + 0.65)), len(entries)), 1)
    rows = -(-len(entries) // columns)
    figure.set_figheight(figure.get_figheight() + 0.19 * (rows - 1))
    columns = -(-len(entries) // max(rows, 1)) or 1
    figure.legend(
        list(entries.values()), list(entries), loc="outside lower center", ncols=columns, handlelength=2.8
    )
