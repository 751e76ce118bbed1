"""Where a delimited file's table starts, what separates its cells, and whether it has a header."""

import csv
import io
import itertools
import unicodedata
from collections import Counter
from dataclasses import dataclass

from ..errors import UserError
from .numbers import MISSING, is_number
from .options import ReadOptions, default_names

SAMPLE_BYTES, SAMPLE_ROWS = 2**22, 400
DELIMITERS = {"tab": "\t", "semicolon": ";", "pipe": "|", "comma": ",", "space": " "}

Record = tuple[int, list[str]]
"""The number of the line on which a row ends, and its cells."""


@dataclass(frozen=True)
class Layout:
    """The data start after `skipped` lines. `names` has "" for a column without one."""

    delimiter: str
    skipped: int
    names: list[str]
    sample: list[list[str]]


def _records(text: str, delimiter: str, skip: int) -> list[Record]:
    """The first rows that are not empty."""
    lines = itertools.islice(io.StringIO(text, newline="\n"), skip, None)
    if delimiter == " ":
        lines = (line.strip() for line in lines)  # type: ignore[assignment]
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    records = ((skip + reader.line_num, [cell.strip() for cell in cells]) for cells in reader)
    try:
        return list(itertools.islice((record for record in records if any(record[1])), SAMPLE_ROWS))
    except csv.Error:
        return []


def _width(records: list[Record]) -> int:
    return Counter(len(cells) for _, cells in reversed(records)).most_common(1)[0][0]


def _fit(records: list[Record]) -> float:
    """The share of cells that are numbers in rows of the usual width."""
    if not records:
        return -1.0
    width = _width(records)
    return (
        sum(is_number(cell) for _, cells in records if len(cells) == width for cell in cells)
        / width
        / len(records)
    )


def _delimiter(text: str, skip: int) -> str:
    """The one that yields most numbers. Spaces also split words and thousands, so they come last."""
    parsed = {mark: _records(text, mark, skip) for mark in "\t;|,"}
    splitting = [mark for mark, records in parsed.items() if records and _width(records) > 1]
    if splitting:
        return max(splitting, key=lambda mark: round(_fit(parsed[mark]), 1))
    return " " if _fit(parsed[","]) < 0.5 < _fit(_records(text, " ", skip)) else ","


def _looks_like_labels(first: list[str], rest: list[list[str]]) -> bool:
    """Numbers that may well be names: years, or the 0, 1, 2 that a program wrote."""
    if len(first) < 2 or not all(cell.isdecimal() for cell in first):
        return False
    numbers = [int(cell) for cell in first]
    if numbers == sorted(set(numbers)) and numbers[0] >= 1900 and numbers[-1] <= 2100:
        return True
    counting = numbers[0] <= 1 and numbers == list(range(numbers[0], numbers[0] + len(first)))
    return counting and (len(first) > 3 or not all(cell.isdecimal() for cells in rest for cell in cells))


def _has_header(records: list[Record], options: ReadOptions) -> bool:
    """A data row taken for a header would be printed, so any doubt is an error."""
    (line, first), rest = records[0], [cells for _, cells in records[1:]]
    numbers = [is_number(cell) for cell in first]
    words = [not number and cell not in MISSING for cell, number in zip(first, numbers, strict=True)]
    if not any(numbers) and any(words):
        return True
    if not any(words) and not _looks_like_labels([cell for cell in first if cell], rest):
        return False
    raise UserError(
        f"line {line} could be names or data: "
        f"say {options.spell('header', 'yes')} or {options.spell('header', 'no')}"
    )


def _start(records: list[Record], width: int, options: ReadOptions) -> int:
    """The index of the table's first row. Lines of words above it that do not fill its width are a title."""

    def filled(cells: list[str]) -> int:
        return sum(map(bool, cells))

    for index, (line, cells) in enumerate(records[:-1]):
        next_line, next_cells = records[index + 1]
        if all(is_number(cell) or cell in MISSING for cell in cells):
            return index
        names_follow = not any(map(is_number, next_cells)) and any(cell not in MISSING for cell in next_cells)
        narrow = len(cells) != width or (
            2 * filled(cells) <= width and (names_follow or filled(cells) == 1 < width - 1)
        )
        if names_follow and not narrow and next_line == line + 1 and any(map(is_number, records[-1][1])):
            raise UserError(
                f"lines {line} and {next_line} both look like names: "
                f"keep one, or use {options.spell('skip', str(line))}"
            )
        if not narrow and not (names_follow and next_line > line + 1):
            return index
        whole_numbers = width == 2 and all(cell.lstrip("-").isdecimal() for cell in next_cells)
        if not names_follow and next_line == line + 1 and (filled(cells) > 1 or whole_numbers):
            return index  # a header of the wrong width, which the caller reports
    return len(records) - 1


def _name(cell: str) -> str:
    return unicodedata.normalize("NFC", " ".join(cell.replace("\u200b", "").replace("\ufeff", "").split()))


def find_layout(content: bytes, options: ReadOptions, notes: list[str]) -> Layout:
    head = content if len(content) <= SAMPLE_BYTES else content[:SAMPLE_BYTES].rpartition(b"\n")[0]
    text, skip = head.decode(), options.skip or 0
    delimiter = DELIMITERS.get(
        options.delimiter or "", "\t" if options.delimiter == "\\t" else options.delimiter
    )
    if (hint := text.partition("\n")[0].strip('"'))[:4].lower() == "sep=" and len(hint) == 5:  # Excel's
        delimiter, skip = delimiter or hint[4], max(skip, 1)
    if delimiter is not None and (len(delimiter) != 1 or not delimiter.isascii() or delimiter in '"\n\r'):
        raise UserError(f"the delimiter must be one character or one of {', '.join(DELIMITERS)}")
    delimiter = delimiter or _delimiter(text, skip)
    if not (records := _records(text, delimiter, skip)):
        raise UserError("it has no rows, or a quote in it is never closed")
    if delimiter == " ":  # numpy writes its header as a comment
        records = [(line, cells[1:] if cells[0] == "#" and cells[1:] else cells) for line, cells in records]
    width = _width(records)
    if options.skip is None and (start := _start(records, width, options)):
        notes.append(
            f"the text above the table, up to line {records[start - 1][0]}, is taken as a title and skipped"
        )
        skip, records = records[start - 1][0], records[start:]
    (line, first), has_header = (
        records[0],
        _has_header(records, options) if options.header is None else options.header,
    )
    if any(first[width:]) or (len(first) < width and any(any(cells[len(first) :]) for _, cells in records)):
        raise UserError(
            f"line {line} has {len(first)} cells but most rows have {width}. "
            f"Mend it, use {options.spell('skip', str(line))} "
            f"if it is a title, or {options.spell('delimiter', 'semicolon')} if commas are decimal marks."
        )
    if not has_header:
        if options.header is None:
            notes.append(
                f"the first row is all numbers and is read as data; "
                f"if it is names, use {options.spell('header', 'yes')}"
            )
        used = [any(any(cells[index : index + 1]) for _, cells in records) for index in range(width)]
        names = [name * is_used for name, is_used in zip(default_names(width), used, strict=True)]
        return Layout(delimiter, skip, names, [cells for _, cells in records])
    names = [_name(cell) for cell in [first[0].removeprefix("# "), *first[1:]]] + [""] * (width - len(first))
    return Layout(delimiter, line, names, [cells for _, cells in records[1:]])
