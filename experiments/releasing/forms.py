"""What `coinpress estimate` releases, and its forms: terminal tables, JSON and CSV."""

import csv
import io
import json
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from coinpress.moments import MomentsEstimate

from ..text import plain_table, printable

STATISTICS = ("mean", "covariance", "correlation", "pca")
FORMAT = 1


@dataclass(frozen=True)
class Release:
    """`privacy`, `bounds` and `warnings` are public. `tables` all come from one private release."""

    tables: dict[str, pd.Series | pd.DataFrame]
    privacy: dict[str, Any]
    bounds: dict[str, tuple[float, float]]
    warnings: list[str]


def tables_of(
    estimate: MomentsEstimate, statistics: Sequence[str], components: int
) -> dict[str, pd.Series | pd.DataFrame]:
    tables = {name: getattr(estimate, name) for name in statistics if name != "pca"}
    if "pca" in statistics:
        principal = estimate.principal_components(components)
        names = ("components", "explained_variance", "explained_variance_ratio")
        tables |= {name: getattr(principal, name) for name in names}
    return tables


def as_text(release: Release) -> str:
    blocks = []
    for name, table in release.tables.items():
        title = name.replace("_", " ")
        if isinstance(table, pd.Series):
            blocks.append(
                plain_table(["", title], [(label, f"{value:.6g}") for label, value in table.items()])
            )
        else:
            digits = ".5g" if name == "covariance" else ".3f"
            rows = [(label, *(format(value, digits) for value in row)) for label, row in table.iterrows()]
            blocks.append(plain_table([title, *table.columns], rows))
    spent = (
        "privacy spent: rho = {rho:.4g} (zCDP), which gives epsilon = {epsilon:.4g} at delta = {delta:g}\n"
        "public: n = {n}, the column names and the bounds. Noise: {noise}. Every run spends again."
    )
    return "\n\n".join([*blocks, spent.format(**release.privacy)])


def as_json(release: Release) -> str:
    tables = {
        name: table.to_dict() if isinstance(table, pd.Series) else table.to_dict("index")
        for name, table in release.tables.items()
    }
    content = {"format": FORMAT, "privacy": release.privacy, "bounds": release.bounds}
    content |= {"warnings": release.warnings, **tables}
    return json.dumps(content, indent=2, allow_nan=False) + "\n"


def _inert(name: str) -> str:
    """A spreadsheet takes a leading apostrophe to mean text, not a formula."""
    name = printable(name)
    return "'" + name if name.lstrip()[:1] in tuple("=+-@\uff1d\uff0b\uff0d\uff20") else name


def as_csv(release: Release) -> str:
    """One number a line. Names are quoted, so that a semicolon in one starts no new cell."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n", quoting=csv.QUOTE_NONNUMERIC)
    writer.writerow(["statistic", "row", "column", "value"])
    for name, table in release.tables.items():
        rows = {"": table.to_dict()} if isinstance(table, pd.Series) else table.to_dict("index")
        for row, values in rows.items():
            writer.writerows([name, _inert(row), _inert(column), value] for column, value in values.items())
    for column, ends in release.bounds.items():
        writer.writerows(
            ["bounds", end, _inert(column), value] for end, value in zip(("low", "high"), ends, strict=True)
        )
    numbers = {key: float(value) for key, value in release.privacy.items() if not isinstance(value, str)}
    writer.writerows(["privacy", "", key, value] for key, value in numbers.items())
    writer.writerow(["noise", "", release.privacy["noise"], None])
    writer.writerows(["warning", "", line, None] for line in release.warnings)
    return text.getvalue()
