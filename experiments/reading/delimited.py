"""CSV, TSV and their relatives."""

import csv
import io
import re
import warnings
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from coinpress.checks import Array

from ..errors import UserError
from . import numbers
from .layout import Layout, find_layout
from .options import ReadOptions, check_size, choose, default_names

TOTALS = re.compile(r"(grand )?(totals?|sum|mean|average|gesamt|summe):?", re.IGNORECASE)


def _parse(body: bytes, layout: Layout, missing: Sequence[str] = numbers.MISSING, **how: Any) -> pd.DataFrame:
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
                na_values=list(missing),
                **numbers.EXACT_FLOATS,
                **how,
            )
    except (pd.errors.ParserError, pd.errors.ParserWarning) as error:
        if "EOF inside string" in str(error):
            raise UserError("a quote in it is never closed") from None
        line = layout.skipped + int(match[1] if (match := re.search(r"in line (\d+)", str(error))) else 1)
        raise UserError(f"line {line} has more cells than the table's {len(layout.names)} columns") from None
    for index in frame.columns[[dtype.kind == "O" for dtype in frame.dtypes]]:
        frame[index] = frame[index].mask(
            frame[index].isin(missing)
        )  # pandas misses them after a huge integer
    frame.index += layout.skipped + 1
    return frame


def _cells(body: bytes, layout: Layout, strict: bool = False) -> Iterator[list[str]]:
    text = io.TextIOWrapper(io.BytesIO(body), "utf-8", newline="\n")
    reader = csv.reader(text, delimiter=layout.delimiter, skipinitialspace=True, strict=strict)
    try:
        yield from reader
    except csv.Error:
        line = layout.skipped + reader.line_num
        raise UserError(f"a quote on line {line} or above it is not closed where its cell ends") from None


def _check_quotes(body: bytes, layout: Layout, rows: int, options: ReadOptions) -> None:
    """A quoted cell may span lines, but not rows: a stray quote would swallow them in silence.

    `rows` is how many pandas found. It must have seen the same quotes as this check does.
    """
    line, wary = layout.skipped, options.strict or bool(options.levels)
    for line, cells in enumerate(_cells(body, layout, strict=True), start=layout.skipped + 1):
        for cell in filter(lambda cell: "\n" in cell, cells):
            parts = cell.replace("\n", layout.delimiter).split(layout.delimiter)
            like_rows = any(map(numbers.is_number, parts)) or (wary and len(parts) > len(cells))
            if len(cells) != len(layout.names) or (len(parts) >= len(cells) and like_rows):
                raise UserError(f"a quote on line {line} runs on into the next rows: close or remove it")
    if line - layout.skipped != rows:
        raise UserError("a stray quote in it runs on into the next rows: close or remove it")


def _is_nobody(cells: list[str], layout: Layout, options: ReadOptions) -> bool:
    """Whether a row without values is padding, rather than a person whose values are all missing.

    Where missing values are allowed, and in a real release, whatever may be a person counts as one.
    Otherwise n would reveal them.
    """
    if "".join(cells).strip():
        return False
    counted = options.allow_missing or options.strict
    return (not cells and not counted) if layout.single else (len(cells) <= 1 or not counted)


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


def _check_totals(frame: pd.DataFrame) -> None:
    """A last row whose label no other row has.
    "Average" may be a rare answer, so it must be the average too."""
    for index, cell in frame.iloc[-1].items() if len(frame) > 1 else ():
        if isinstance(cell, str) and TOTALS.fullmatch(cell.strip()) and (frame[index] == cell).sum() == 1:
            values = frame.select_dtypes("number")
            averaged = np.isclose(values.iloc[-1], values.iloc[:-1].mean(), rtol=0.005, atol=0)
            if cell.strip(" :").lower() not in ("mean", "average") or averaged.all():
                raise UserError(f"line {frame.index[-1]} looks like a row of totals: remove it")


def _names(layout: Layout) -> list[str]:
    return [name or other for name, other in zip(layout.names, default_names(len(layout.names)), strict=True)]


def _wanted(frame: pd.DataFrame, layout: Layout, options: ReadOptions, notes: list[str]) -> dict[int, str]:
    """One row's value in a column without a name is an error, so it cannot add that column."""
    names = _names(layout)
    if options.columns is not None:
        return {index: names[index] for index in choose(names, options)}
    filled, indices = frame.notna().sum(), range(len(names))
    kept = [
        index
        for index in indices
        if (layout.names[index] if layout.headed else filled[index] >= min(2, len(frame)))
    ]
    if labels := layout.headed and not layout.names[0] and bool(filled[0]):
        notes.append("the first column has no name, so it is taken as row labels and left out")
    for index in sorted(set(indices[labels:]) - set(kept)):
        if filled[index]:
            what = "values but no name: name it" if layout.headed else "a value in only one row: mend it"
            raise UserError(
                f"column {index + 1} has {what}, or choose with {options.spell('columns', 'A,B')}"
            )
    if len(kept) + labels < len(names):
        notes.append("columns with no name and no values are skipped")
    choose([names[index] for index in kept], options)
    return {index: names[index] for index in kept}


def _read_cells(
    texts: pd.DataFrame, names: dict[int, str], layout: Layout, options: ReadOptions, notes: list[str]
) -> tuple[dict[int, Array], str | None]:
    """The columns that the parser could not read, and their decimal mark."""
    cells = (
        (names[index], cell.strip())
        for index in texts
        if names[index] not in options.levels
        for cell, rows in texts[index].value_counts().items()
        for _ in range(min(rows, 2))
    )
    if options.mark is None and layout.delimiter in ",\t":
        for index in (index for index in texts if names[index] not in options.levels):
            numbers.check_answers(texts[index].dropna().unique(), names[index], options)
    mark, columns, refusals = numbers.decimal_mark(cells, layout.delimiter, options), {}, {}
    for index in texts:
        try:
            columns[index] = numbers.parse(texts[index], names[index], mark or ".", options, notes)
        except UserError as error:
            refusals[names[index]] = error
    if refusals:
        first, *others = refusals
        raise UserError(f"{refusals[first]}" + f". Not numbers either: {str(others)[1:-1]}" * bool(others))
    return columns, mark


def read_delimited(content: bytes, options: ReadOptions, notes: list[str]) -> pd.DataFrame:
    """`content` is UTF-8 with plain line ends. The result is indexed by line number."""
    layout = find_layout(content, options, notes)
    check_size(cells=(content.count(b"\n") + 1) * len(layout.names))
    if not (body := b"".join(content.split(b"\n", layout.skipped)[layout.skipped :])).strip():
        raise UserError("it has names but no rows")
    usual = numbers.default_mark(layout.delimiter, options)
    frame = _parse(body, layout, decimal="." if usual == layout.delimiter else usual)
    if len(frame) <= body.count(b"\n"):
        _check_quotes(body, layout, len(frame), options)
    frame = _without_empty_rows(frame, body, layout, options, notes)
    _check_totals(frame)
    wanted = _wanted(frame, layout, options, notes)
    kinds = {
        index: "O" if name in options.levels else frame[index].dtype.kind for index, name in wanted.items()
    }
    mark = usual if "f" in kinds.values() and usual.encode() in body else None
    # The parser knows one plain spelling. If any cell has another, every fraction is looked at again.
    if set(kinds.values()) - set("iuf") or usual == layout.delimiter or (usual == "," and b"." in body):
        unread = [index for index, kind in kinds.items() if kind not in "iu"]
        texts = (
            _parse(body, layout, [""], usecols=unread, dtype=str).loc[frame.index] if unread else frame[[]]
        )
        columns, mark = _read_cells(texts, wanted, layout, options, notes)
        for index, column in columns.items():
            frame[index] = column
    if mark == ",":
        notes.append("commas are read as decimal marks, and any points as separators of thousands")
    table = frame[list(wanted)].set_axis(list(wanted.values()), axis=1).astype(np.float64)
    table.attrs["in_file"] = _names(layout)
    return table
