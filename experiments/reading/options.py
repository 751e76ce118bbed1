"""What the reader is told, what it returns, and its limits."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import pandas as pd

from ..errors import UserError, unknown

MOST_BYTES, MOST_CELLS = 2 * 10**9, 2 * 10**8


@dataclass(frozen=True)
class ReadOptions:
    """None means: work it out. `flag` spells an option as the user's command takes it.

    With `strict`, for a real release, no empty row is skipped, and a title or missing header is not guessed.
    """

    columns: Sequence[str] | None = None
    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    header: bool | None = None
    skip: int | None = None
    sheet: str | None = None
    allow_missing: bool = False
    flag: str = "--{} "
    missing_way_out: str = "fill it in, or leave the column out"
    strict: bool = False
    header_rows: int | None = None
    missing_codes: Sequence[str] = ()
    levels: Mapping[str, Sequence[str]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if self.decimal not in (None, ".", ",", "point", "comma"):
            raise UserError(f"the decimal mark must be point or comma, not {self.decimal!r}")
        if self.skip is not None and not (isinstance(self.skip, int) and self.skip >= 0):
            raise UserError(f"skip must be a number of lines, not {self.skip!r}")
        if self.header_rows is not None and not (isinstance(self.header_rows, int) and self.header_rows > 0):
            raise UserError(f"the number of header rows must be at least 1, not {self.header_rows!r}")
        for name, levels in self.levels.items():
            if isinstance(levels, str) or len(levels) < 2 or len(set(map(str, levels))) < len(levels):
                raise UserError(f"the levels of {name!r} must be two or more different answers, in order")
        if self.header not in (None, True, False):
            raise UserError(f"header must be true or false, not {self.header!r}")

    @property
    def mark(self) -> str | None:
        """The decimal mark, if it is stated."""
        return {"point": ".", "comma": ","}.get(self.decimal or "", self.decimal)

    def spell(self, option: str, value: str) -> str:
        if self.flag.endswith("="):
            if option == "levels":
                return "data.levels.{}=[{}]".format(*value.rpartition("=")[::2])
            option = option.replace("-", "_")
            value = {"yes": "true", "no": "false", "A,B": "[A,B]"}.get(value, value)
        return self.flag.format(option) + value


@dataclass(frozen=True)
class Loaded:
    """`frame` is all float64. `notes` say how the file was read, and quote none of its values."""

    frame: pd.DataFrame
    notes: list[str]
    in_file: Sequence[str] = ()
    """The names of all the file's columns, chosen or not."""


def check_size(cells: int = 0, size: int = 0) -> None:
    if size > MOST_BYTES:
        raise UserError(f"it has {size / 1e9:,.1f} GB, and the limit is {MOST_BYTES / 1e9:g} GB")
    if cells > MOST_CELLS:
        raise UserError(f"it has {cells:,} cells, and the limit is {MOST_CELLS:,}")


def default_names(count: int) -> list[str]:
    return [f"column{index + 1}" for index in range(count)]


def choose(names: Sequence[str], options: ReadOptions) -> list[int]:
    """The positions of the wanted columns.
    A column may be asked for by its name, its number from 1, or a range such as 3-6."""
    chosen = list(range(len(names))) if options.columns is None else []
    for entry in options.columns or ():
        for wanted in map(str.strip, [entry] if entry in names else entry.split(",")):
            if wanted in names:
                chosen += [index for index, name in enumerate(names) if name == wanted]
            elif wanted.isdecimal() and 1 <= int(wanted) <= len(names):
                chosen.append(int(wanted) - 1)
            elif (span := re.fullmatch(r"(\d+)-(\d+)", wanted)) and 1 <= int(span[1]) <= int(span[2]) <= len(
                names
            ):
                chosen += range(int(span[1]) - 1, int(span[2]))
            else:
                raise unknown("column", wanted, names)
    seen = set[str]()
    for name in (names[index] for index in chosen):
        if name in seen:
            way_out = options.spell("columns", "A,B")
            raise UserError(
                f"the column {name!r} appears twice: rename one, or choose by number with {way_out}"
            )
        seen.add(name)
    return chosen
