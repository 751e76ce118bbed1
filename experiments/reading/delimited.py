"""CSV, TSV and their relatives."""

import csv
import io
import re
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from ..errors import UserError
from . import numbers
from .layout import Layout, find_layout
from .options import ReadOptions, check_size, choose, default_names

TOTALS = re.compile(r"(grand )?(totals?|sum|mean|average|gesamt|summe):?", re.IGNORECASE)


def _parse(body: bytes, layout: Layout, **how: Any) -> pd.DataFrame:
    """Indexed by line number, counting a quoted line break as none."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", pd.errors.DtypeWarning)
            warnings.simplefilter("error", pd.errors.ParserWarning)
            frame = pd.read_csv(
                io.BytesIO(body),
                sep=r"\s+" if layout.delimiter == " " else layout.delimiter,
                names=range(len(layout.names)),
                index_col=False,
                skipinitialspace=True,
                skip_blank_lines=False,
                keep_default_na=False,
                na_values=list(numbers.MISSING),
                **numbers.EXACT_FLOATS,
                **how,
            )
    except (pd.errors.ParserError, pd.errors.ParserWarning) as error:
        if "EOF inside string" in str(error):
            raise UserError("a quote in it is never closed") from None
        line = layout.skipped + int(match[1] if (match := re.search(r"in line (\d+)", str(error))) else 1)
        raise UserError(f"line {line} has more cells than the table's {len(layout.names)} columns") from None
    frame.index += layout.skipped + 1
    return frame


def _cells(body: bytes, layout: Layout) -> Iterator[list[str]]:
    text = io.TextIOWrapper(io.BytesIO(body), "utf-8", newline="\n")
    try:
        yield from csv.reader(text, delimiter=layout.delimiter, skipinitialspace=True)
    except csv.Error:
        raise UserError("a quote in it is never closed, or a cell is far too long") from None


def _check_quotes(body: bytes, layout: Layout) -> None:
    """A quoted cell may span lines, but not rows: a stray quote would swallow them in silence."""
    for line, cells in enumerate(_cells(body, layout), start=layout.skipped + 1):
        for cell in cells:
            parts = cell.replace("\n", layout.delimiter).split(layout.delimiter) if "\n" in cell else []
            if len(parts) > len(layout.names) and any(map(numbers.is_number, parts)):
                raise UserError(f"a quote on line {line} runs on into the next rows: close or remove it")


def _is_nobody(cells: list[str], layout: Layout, options: ReadOptions) -> bool:
    """Whether a row without values is padding, rather than a person whose values are all missing.

    Where missing values are allowed, whatever may be a person counts as one, so that n does not reveal them.
    """
    if "".join(cells).strip():
        return False
    if len(layout.names) == 1:
        return not cells and not options.allow_missing
    return len(cells) <= 1 or not options.allow_missing


def _without_empty_rows(
    frame: pd.DataFrame, body: bytes, layout: Layout, options: ReadOptions, notes: list[str]
) -> pd.DataFrame:
    blank = frame.isna().all(axis=1).to_numpy()
    if not blank.any():
        return frame
    rows = zip(blank, _cells(body, layout), strict=False)
    empty = np.array([maybe and _is_nobody(cells, layout, options) for maybe, cells in rows])
    if empty.any():
        notes.append("empty rows are skipped, and are not counted in n")
    return frame[~empty]


def _wanted(frame: pd.DataFrame, layout: Layout, options: ReadOptions, notes: list[str]) -> dict[int, str]:
    names = [
        name or default for name, default in zip(layout.names, default_names(len(layout.names)), strict=True)
    ]
    if options.columns is not None:
        return {index: names[index] for index in choose(names, options)}
    kept = [index for index, name in enumerate(layout.names) if name or frame[index].notna().any()]
    if len(kept) < len(names):
        notes.append("columns with no name and no values are skipped")
    if kept[1:] and kept[0] == 0 and not layout.names[0]:
        notes.append("the first column has no name, so it is taken as row labels and left out")
        kept = kept[1:]
    if nameless := [index + 1 for index in kept[1:] if not layout.names[index]]:
        way_out = options.spell("columns", "A,B")
        raise UserError(f"column {nameless[0]} has values but no name: name it, or choose with {way_out}")
    choose([names[index] for index in kept], options)
    return {index: names[index] for index in kept}


def read_delimited(content: bytes, options: ReadOptions, notes: list[str]) -> pd.DataFrame:
    """`content` is UTF-8 with plain line ends. The result is indexed by line number."""
    layout = find_layout(content, options, notes)
    check_size(cells=(content.count(b"\n") + 1) * len(layout.names))
    if not layout.sample:
        raise UserError("it has names but no rows")
    body = content.split(b"\n", layout.skipped)[-1]
    asked = (
        range(len(layout.names))
        if options.columns is None
        else _wanted(pd.DataFrame(), layout, options, notes)
    )
    sampled = (
        (layout.names[index], cells[index])
        for cells in layout.sample
        for index in asked
        if index < len(cells)
    )
    mark = numbers.decimal_mark(sampled, layout.delimiter, options)
    frame = _parse(body, layout, decimal=mark if mark and mark != layout.delimiter else ".")
    if len(frame) <= body.count(b"\n"):
        _check_quotes(body, layout)
    frame = _without_empty_rows(frame, body, layout, options, notes)
    if any(isinstance(cell, str) and TOTALS.fullmatch(cell.strip()) for cell in frame.iloc[-1]):
        raise UserError(f"line {frame.index[-1]} looks like a row of totals: remove it")
    wanted = _wanted(frame, layout, options, notes)
    # Where the parser was left to assume a point, its fractions may be wrong.
    guessed = (mark is None and layout.delimiter == ";") or mark == layout.delimiter
    unread = [index for index in wanted if frame[index].dtype.kind not in ("iu" if guessed else "iuf")]
    if unread:
        texts = _parse(body, layout, usecols=unread, dtype=str).loc[frame.index]
        cells = ((wanted[index], cell.strip()) for index in unread for cell in texts[index].dropna().unique())
        mark = mark or numbers.decimal_mark(cells, layout.delimiter, options)
        refusals = {}
        for index in unread:
            try:
                frame[index] = numbers.parse(texts[index], wanted[index], mark or ".", options, notes)
            except UserError as error:
                refusals[wanted[index]] = error
        if refusals:
            first, *others = refusals
            raise UserError(
                f"{refusals[first]}" + f". Not numbers either: {str(others)[1:-1]}" * bool(others)
            )
    if mark == ",":
        notes.append("commas are read as decimal marks")
    return frame[list(wanted)].set_axis(list(wanted.values()), axis=1).astype(np.float64)
