"""Numbers as people write them."""

import re
import string
from collections import Counter
from collections.abc import Iterable

import numpy as np
import pandas as pd

from coinpress.checks import Array

from ..errors import UserError
from .options import ReadOptions

EXACT_FLOATS = {"float_precision": "round_trip"} if pd.__version__.startswith(("2.", "3.0.")) else {}
"""Makes `read_csv` return the very floats that were written, as pandas does unasked from 3.1 on."""

MISSING: tuple[str, ...] = (
    "",
    "NA",
    "N/A",
    "n/a",
    "na",
    "NaN",
    "nan",
    "NULL",
    "null",
    "None",
    "#N/A",
    "#NULL!",
    "-",
    "?",
    ".",
)
MISSING += tuple(f".{letter}" for letter in string.ascii_lowercase)  # Stata's
TRUTH = {"true": 1.0, "false": 0.0, "yes": 1.0, "no": 0.0}
SIGNED = re.compile(r"([-+\u2212]?)([$€£¥]?)\s*(.*?)\s*([$€£¥%]?)", re.DOTALL)
ANSWERS = re.compile(r"[1-9]\d?(,[1-9]\d?)+")
OTHER_MARK = {".": ",", ",": "."}
GROUPING = " '\u00a0\u202f\u2019"


def _pattern(mark: str) -> re.Pattern[str]:
    group, point = f"[{re.escape(OTHER_MARK[mark] + GROUPING)}]", re.escape(mark)
    whole = rf"(?:[1-9]\d{{0,2}}(?:{group}\d{{3}})+|\d+)"
    return re.compile(
        rf"[-+\u2212]?(?:{whole}(?:{point}\d*)?|{point}\d+)(?:[eE][-+]?\d+)?|[-+]?(?i:inf|infinity)", re.ASCII
    )


PATTERNS = {mark: _pattern(mark) for mark in OTHER_MARK}


def _bare(cell: str) -> tuple[str, str]:
    """The cell without a currency or percent sign, and that sign."""
    minus, before, number, after = SIGNED.fullmatch(cell).groups()  # type: ignore[union-attr]
    return (minus + number, before + after) if bool(before) != bool(after) else (cell, "")


def _fitting(cell: str) -> list[str]:
    """The decimal marks with which it is a number. Dollars and pounds are written with a point."""
    number, sign = _bare(cell)
    marks = [mark for mark, pattern in PATTERNS.items() if pattern.fullmatch(number)]
    return marks[:1] if sign in ("$", "£") and "," in number else marks


def is_number(cell: str) -> bool:
    return bool(_fitting(cell)) or cell.lower() in TRUTH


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
    witnesses = {}
    for column, cell in cells:
        if "." in cell or "," in cell:
            fitting = _fitting(cell)
            if len(fitting) == 1:
                votes[fitting[0], column] += 1
                witnesses[fitting[0], column] = cell
            elif fitting:
                doubtful.setdefault("." if "." in cell else ",", (column, cell))
    (mark, where), rows = votes.most_common(1)[0] if votes else ((usual, ""), 0)
    if rows > 1 or not doubtful or (mark == usual and doubtful.keys() == {usual}):
        return mark if votes or doubtful else None
    column, cell = next(iter(doubtful.values()))
    if rows and mark != usual:
        raise UserError(
            f"in column {where!r}, only {witnesses[mark, where]!r} must have {mark!r} as its decimal mark, "
            f"and one cell cannot settle how {cell!r} is read: correct that cell, or if it is right, "
            f"say {options.spell('decimal', 'point' if mark == '.' else 'comma')}"
        )
    raise UserError(
        f"in column {column!r}, {cell!r} could have decimals or thousands: "
        f"say {options.spell('decimal', 'point')} or {options.spell('decimal', 'comma')}"
    )


def check_answers(cells: Iterable[str], name: str, options: ReadOptions) -> None:
    """Survey tools write several ticked answers as "1,3", in rising order."""
    listed = [cell.strip() for cell in cells if "," in cell]
    ticks = ([*map(int, cell.split(","))] if ANSWERS.fullmatch(cell) else [0, 0] for cell in listed)
    if listed and all(own == sorted(set(own)) for own in ticks):
        raise UserError(
            f"in column {name!r}, {listed[0]!r} could be a list of several "
            "answers, or a number with a decimal "
            f"comma: leave it out with {options.spell('columns', 'A,B')}, "
            f"or say {options.spell('decimal', 'comma')}"
        )


def _not_a_number(text: str, name: str, line: int, mark: str, options: ReadOptions) -> UserError:
    if name in options.levels:
        return UserError(
            f"column {name!r} has {text[:40]!r} on line {line}, which is not one of its levels "
            f"{list(options.levels[name])}: add it to them, or use {options.spell('missing-codes', 'CODE')}"
        )
    if _fitting(text):
        other = options.spell("decimal", "point" if mark == "," else "comma")
        return UserError(
            f"column {name!r} has {text!r} on line {line}, but the decimal "
            f"mark is {mark!r}: correct that cell, or if all the file is written so, say {other}"
        )
    return UserError(
        f"column {name!r} holds text, such as {text[:40]!r} on line {line}: leave it out with "
        f"{options.spell('columns', 'A,B')}, number its answers with "
        f"{options.spell('levels', f'{name}=A,B')}, "
        f"or name a code for missing with {options.spell('missing-codes', 'CODE')}"
    )


def parse(cells: pd.Series, name: str, mark: str, options: ReadOptions, notes: list[str]) -> Array:
    """A column of text, indexed by line number, as numbers. Each cell is read on its own. Missing is NaN."""
    codes, distinct = pd.factorize(cells)
    values = np.full(len(distinct) + 1, np.nan)  # the last serves the code -1 of an empty cell
    plain = str.maketrans({mark: ".", "\u2212": "-"} | dict.fromkeys(OTHER_MARK[mark] + GROUPING))
    levels, signs = [str(level) for level in options.levels.get(name, ())], set[str]()
    for code, text in enumerate(str(each).strip() for each in distinct.tolist()):
        if text in levels:
            values[code] = levels.index(text)
        elif text in MISSING or text in options.missing_codes:
            continue
        elif text.lower() in TRUTH and not levels:
            values[code] = TRUTH[text.lower()]
            signs.add("word")
        elif mark in _fitting(text) and not levels:
            number, sign = _bare(text)
            values[code] = float(number.translate(plain))
            signs.add(sign)
        else:
            raise _not_a_number(text, name, cells.index[np.argmax(codes == code)], mark, options)
    units = sorted(signs - {"", "word"})
    if len(units) > 1 or (units == ["%"] and "" in signs):
        raise UserError(f"column {name!r} mixes {' and '.join([*units, 'plain numbers'][:2])}: use one unit")
    notes += [f"in column {name!r}, yes and true are read as 1, and no and false as 0"] * ("word" in signs)
    notes += [f"in column {name!r}, the sign {unit} is dropped, so 12{unit} is read as 12" for unit in units]
    return values[codes]
