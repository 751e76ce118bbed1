"""Numbers as people write them."""

import re
from collections import Counter
from collections.abc import Iterable

import numpy as np
import pandas as pd

from coinpress.checks import Array

from ..errors import UserError
from .options import ReadOptions

EXACT_FLOATS = {"float_precision": "round_trip"} if pd.__version__.startswith(("2.", "3.0.")) else {}
"""Makes `read_csv` return the very floats that were written, as pandas does unasked from 3.1 on."""

MISSING = ("", "NA", "N/A", "n/a", "na", "NaN", "nan", "NULL", "null", "None", "#N/A", "-", "?", ".")
TRUTH = {"true": 1.0, "false": 0.0}
OTHER_MARK = {".": ",", ",": "."}
GROUPING = " '\u00a0\u202f\u2019"


def _pattern(mark: str) -> re.Pattern[str]:
    group, point = f"[{re.escape(OTHER_MARK[mark] + GROUPING)}]", re.escape(mark)
    whole = rf"(?:[1-9]\d{{0,2}}(?:{group}\d{{3}})+|\d+)"
    return re.compile(
        rf"[-+\u2212]?(?:{whole}(?:{point}\d*)?|{point}\d+)(?:[eE][-+]?\d+)?|[-+]?(?i:inf|infinity)", re.ASCII
    )


PATTERNS = {mark: _pattern(mark) for mark in OTHER_MARK}


def is_number(cell: str) -> bool:
    return any(pattern.fullmatch(cell) for pattern in PATTERNS.values()) or cell.lower() in TRUTH


def default_mark(delimiter: str, options: ReadOptions) -> str:
    return options.mark or ("," if delimiter == ";" else ".")


def decimal_mark(cells: Iterable[tuple[str, str]], delimiter: str, options: ReadOptions) -> str | None:
    """The mark of these (column, cell) pairs, or None if they have none. `parse` refuses a cell that does
    not fit it.

    A cell such as 1,234 fits both marks. Its sign is the decimal mark if that is the usual one with this
    delimiter. Any other reading needs two cells of one column that fit it alone, so two people's rows.
    """
    if options.mark:
        return options.mark
    usual, votes, doubtful = (
        default_mark(delimiter, options),
        Counter[tuple[str, str]](),
        dict[str, tuple[str, str]](),
    )
    for column, cell in cells:
        if "." in cell or "," in cell:
            fitting = [mark for mark, pattern in PATTERNS.items() if pattern.fullmatch(cell)]
            if len(fitting) == 1:
                votes[fitting[0], column] += 1
            elif fitting:
                doubtful.setdefault("." if "." in cell else ",", (column, cell))
    (mark, _), rows = votes.most_common(1)[0] if votes else ((usual, ""), 0)
    if rows > 1 or not doubtful or (mark == usual and doubtful.keys() == {usual}):
        return mark if votes or doubtful else None
    column, cell = next(iter(doubtful.values()))
    raise UserError(
        f"in column {column!r}, {cell!r} could have decimals or thousands: "
        f"say {options.spell('decimal', 'point')} or {options.spell('decimal', 'comma')}"
    )


def parse(cells: pd.Series, name: str, mark: str, options: ReadOptions, notes: list[str]) -> Array:
    """A column of text, indexed by line number, as numbers. Missing cells become NaN."""
    codes, distinct = pd.factorize(cells)
    values = np.full(len(distinct) + 1, np.nan)  # the last serves the code -1 of an empty cell
    plain = str.maketrans({mark: ".", "\u2212": "-"} | dict.fromkeys(OTHER_MARK[mark] + GROUPING))
    texts = [text.strip() for text in distinct.tolist()]
    if any(text.lower() in TRUTH for text in texts):
        notes.append(f"in column {name!r}, true and false are read as 1 and 0")
    for code, text in enumerate(texts):
        if PATTERNS[mark].fullmatch(text):
            values[code] = float(text.translate(plain))
        elif text.lower() in TRUTH:
            values[code] = TRUTH[text.lower()]
        elif text not in MISSING:
            line = cells.index[np.argmax(codes == code)]
            if PATTERNS[OTHER_MARK[mark]].fullmatch(text):
                raise UserError(
                    f"column {name!r} has {text!r} on line {line}, "
                    f"but the decimal mark is {mark!r}: use one mark"
                )
            raise UserError(
                f"column {name!r} holds text, such as {text[:40]!r} on line {line}: "
                f"write it as plain numbers, "
                f"or leave it out with {options.spell('columns', 'A,B')}"
            )
    return values[codes]
