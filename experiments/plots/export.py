"""From a figure to a file."""

import contextlib
import io
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from unittest import mock

from matplotlib.backend_bases import RendererBase
from matplotlib.figure import Figure
from matplotlib.mathtext import MathTextParser
from matplotlib.text import Text

from ..storage.atomic import write_atomically
from .wording import MATHS, latex

TIMELESS: dict[str, Any] = {"png": {"Software": None}, "pdf": {"CreationDate": None}, "svg": {"Date": None}}
DOTS_AN_INCH, FEWEST_DOTS = 130, 830


def is_maths(text: str) -> bool:
    """Whether the text has a part between dollar signs, and matplotlib can set it."""
    try:
        return bool(MATHS.search(text)) and all(
            MathTextParser("path").parse(line) for line in text.splitlines()
        )
    except ValueError:
        return False


def set_maths(figure: Figure) -> None:
    for text in figure.findobj(Text):
        if "$" in text.get_text():
            text.set_parse_math(is_maths(text.get_text()))


@contextlib.contextmanager
def _without_latex() -> Iterator[None]:
    """matplotlib's PGF writer runs LaTeX to measure text, and leaves most special characters unescaped.
    Our figures are laid out already, so its own fonts' measures will do."""
    from matplotlib.backends.backend_pgf import RendererPgf

    draw = RendererPgf.draw_text

    def measure(self: Any, text: str, prop: Any, ismath: Any) -> Any:
        return RendererBase.get_text_width_height_descent(self, text, prop, ismath)

    def escaped(self: Any, gc: Any, x: float, y: float, text: str, *rest: Any, **named: Any) -> None:
        draw(self, gc, x, y, latex(text), *rest, **named)

    with mock.patch.multiple(RendererPgf, get_text_width_height_descent=measure, draw_text=escaped):
        yield


def save(figure: Figure, path: Path) -> None:
    """At exactly the figure's size, and with the same bytes each time."""
    content, suffix = io.BytesIO(), path.suffix[1:]
    options = {"metadata": TIMELESS[suffix]} if suffix in TIMELESS else {}
    if suffix == "pgf" and figure.get_constrained_layout():
        figure.draw_without_rendering()
        figure.set_layout_engine("none")
    with _without_latex() if suffix == "pgf" else contextlib.nullcontext():
        figure.savefig(
            content, format=suffix, dpi=max(DOTS_AN_INCH, FEWEST_DOTS / figure.get_figwidth()), **options
        )
    figure.set_layout_engine("none")  # laid out once, for every format
    write_atomically(path, content.getvalue())
