"""`key=value` words on the command line, in Hydra's grammar."""

import ast
import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.errors import HydraException

from ..errors import UserError, unknown

Settings = dict[str, Any]
"""Values by dotted key."""

TEXT_KEYS: tuple[str, ...] = ("out", "data", "metric", "parallel.address")
TEXT_KEYS += tuple(f"data.{name}" for name in ("path", "delimiter", "decimal", "sheet", "encoding"))
LABEL_KEYS = ("plot.title", "plot.xlabel", "plot.ylabel", "plot.labels.")
"""These are taken as typed, unless quoted. A list of data sources is still a list."""

NAME_KEYS = ("data.columns", "data.missing_codes")
"""Lists whose items are taken as typed."""

ADDED_METHODS = "+methods"
RANGE = re.compile(r"\s*(lin|geo)\((.*)\)\s*")
MOST_VALUES = 100_000


def is_formula(key: str, text: str) -> bool:
    """Whether a grid's entry is linked to others, as `n**-1.1` is. An option's must start with `lambda`."""
    if not key.startswith("grid.") or (key.count(".") > 1 and not text.startswith("lambda")):
        return False
    try:
        tree = ast.parse(text.strip(), mode="eval").body
    except (SyntaxError, ValueError):
        return False
    if isinstance(tree, ast.Name):
        return tree.id in ("n", "d", "rho", "epsilon", "delta")
    is_range = bool(RANGE.fullmatch(text)) or text.startswith("range(")
    return isinstance(tree, ast.BinOp | ast.Lambda | ast.Call) and not is_range


def parse_value(key: str, text: str) -> Any:
    listed, bare = text[:1] + text[-1:] == "[]", text[:1] not in "'\""
    typed = key.startswith(LABEL_KEYS) or (key in TEXT_KEYS and not (key == "data" and listed))
    if RANGE.fullmatch(text) or (typed and bare) or not text or is_formula(key, text):
        return text
    items = [item.strip(" '\"") for item in (text[1:-1] if listed else text).split(",")]
    if key in NAME_KEYS and not set("'\"") & set(text):
        return items
    try:
        override = OverridesParser.create().parse_overrides([f"key={text}"])[0]
    except HydraException:  # letters and signs outside the grammar
        if key in ("methods", "data") and not re.search(r"(?<!\$)\{", text):
            return items
        if not set("[]{}()") & set(text):
            return text
        raise UserError(
            f"cannot read {key}={text}. Write a list as [1,2] without spaces, and quote text with symbols."
        ) from None
    if not override.is_sweep_override():
        return override.value()
    if not override.is_discrete_sweep():
        raise UserError(
            f"cannot read {key}={text}. Write range(start,stop,step), lin(first,last,count) or geo(...)."
        )
    values = [value for value, _ in zip(override.sweep_iterator(), range(MOST_VALUES + 1), strict=False)]
    if len(values) > MOST_VALUES:
        raise UserError(f"{key}={text} has more than {MOST_VALUES:,} values")
    return values


def flatten(content: Mapping[Any, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in content.items():
        if isinstance(value, Mapping):
            yield from flatten(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", value


def parse_overrides(arguments: Sequence[str], allowed: Sequence[str] | None = None) -> Settings:
    """An entry of `allowed` that ends in a dot allows every key below it."""
    settings: Settings = {}
    for argument in arguments:
        written, equals, text = argument.partition("=")
        if curve := re.fullmatch(r"(plot\.labels\.[^=(]+\(.*?\))=(.*)", argument):  # its name holds a "=" too
            written, text = curve.groups()
        key = written.lstrip("+")
        if not (key and equals and (text or key.startswith(LABEL_KEYS))):
            raise UserError(f"expected key=value, not {argument!r}")
        groups = tuple(name for name in allowed or () if name.endswith("."))
        if allowed is not None and key not in allowed and not key.startswith(groups):
            raise unknown("key", key, allowed)
        settings.update(flatten({written if written == ADDED_METHODS else key: parse_value(key, text)}))
    return settings
