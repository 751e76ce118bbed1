"""A release's forms: terminal tables, JSON and CSV."""

import csv
import io
import json
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeAlias

import pandas as pd

from coinpress import stored, summaries
from coinpress.moments import MomentsEstimate
from coinpress.regression import Regression
from coinpress.stored import FORMAT

from ..text import plain_table, printable

STATISTICS = ("mean", "std", "covariance", "correlation", "pca", "regression")
Table: TypeAlias = pd.Series | pd.DataFrame


@dataclass(frozen=True)
class Release:
    """`privacy`, `bounds` and `warnings` are public. `tables` all come from the one private `estimate`."""

    tables: dict[str, Table]
    privacy: dict[str, Any]
    bounds: dict[str, tuple[float, float]]
    warnings: list[str]
    estimate: MomentsEstimate | None = None
    fit: Regression | None = None
    level: float = 0.95
    sampling: bool = True

    @property
    def promise(self) -> dict[str, Any]:
        """What the intervals stand for."""
        overlooked = None if self.estimate is None else self.estimate.overlooked
        stated = {} if overlooked is None else {"overlooked": overlooked}
        return {"level": self.level, "sampling": self.sampling, **stated}

    @cached_property
    def intervals(self) -> dict[str, tuple[Any, Any]]:
        """The two ends of each table that has them."""
        if self.estimate is None or self.estimate.uncertainty is None:
            return {}
        found = vars(self.estimate.intervals(self.level, sampling=self.sampling)).copy()
        if self.fit is not None:
            found["coefficients"] = ends = self.fit.intervals(self.level, sampling=self.sampling)
            found["intercept"] = tuple(pd.Series({self.fit.target: end}) for end in ends.intercept)
        return {name: found[name] for name in self.tables if found.get(name) is not None}


def tables_of(
    estimate: MomentsEstimate, statistics: Sequence[str], components: int, fit: Regression | None = None
) -> dict[str, Table]:
    tables = {name: getattr(estimate, name) for name in statistics if name not in ("pca", "regression")}
    if "pca" in statistics:
        principal = estimate.principal_components(components)
        names = ("components", "explained_variance", "explained_variance_ratio")
        tables |= {name: getattr(principal, name) for name in names}
    if fit is not None:
        tables["coefficients"] = fit.coefficients
        tables |= {name: pd.Series({fit.target: getattr(fit, name)}) for name in ("intercept", "r_squared")}
    return tables


def _with_intervals(title: str, table: Table, low: Table, high: Table, level: float) -> str:
    def cells(*place: Any) -> list[str]:
        value, *ends = summaries.digits(*(float(each.to_numpy()[place]) for each in (table, low, high)))
        return [value, " to ".join(ends)]

    names, header = list(table.index), [title, f"{100 * level:g}% interval"]
    if isinstance(table, pd.Series):
        return plain_table(["", *header], [[name, *cells(i)] for i, name in enumerate(names)])
    table, low, high = (pd.DataFrame(each.to_numpy()) for each in (table, low, high))
    pairs = [(i, j) for i in range(len(names)) for j in range(i + (title == "correlation"), len(names))]
    return plain_table(["", "", *header], [[names[i], names[j], *cells(i, j)] for i, j in pairs], 2)


def _blocks(release: Release) -> Iterator[str]:
    for name, table in release.tables.items():
        title = name.replace("_", " ")
        if release.fit is not None and name in ("coefficients", "intercept", "r_squared"):
            continue
        if name in release.intervals:
            yield _with_intervals(title, table, *release.intervals[name], release.level)
        elif isinstance(table, pd.Series):
            yield plain_table(["", title], [(label, f"{value:.4g}") for label, value in table.items()])
        else:
            digits = ".5g" if name == "covariance" else ".3f"
            rows = [(label, *(format(value, digits) for value in row)) for label, row in table.iterrows()]
            yield plain_table([title, *table.columns], rows)
    if release.fit is not None:
        yield release.fit.summary(release.level, sampling=release.sampling)
    elif release.intervals and release.estimate is not None:
        counted = summaries.counted(release.level, release.sampling)
        yield "\n".join([counted, *summaries.overlooked(release.estimate.uncertainty)])


def as_text(release: Release) -> str:
    spent = (
        "privacy spent: rho = {rho:.4g} (zCDP), which gives epsilon = {epsilon:.4g} at delta = {delta:g}\n"
        "public: n = {n}, the column names and the bounds. Noise: "
        "{noise}. Every run on the data spends again."
    )
    return "\n\n".join([*_blocks(release), spent.format(**release.privacy)])


def _nested(table: Table) -> dict[str, Any]:
    if isinstance(table, pd.Series):
        return {name: stored.plain(value) for name, value in table.to_dict().items()}
    return {name: _nested(row) for name, row in table.iterrows()}


def as_json(release: Release) -> str:
    content = {"format": FORMAT, "privacy": release.privacy, "bounds": release.bounds}
    content |= {"warnings": release.warnings} | {
        name: _nested(table) for name, table in release.tables.items()
    }
    if release.intervals:
        ends = {
            name: {"low": _nested(low), "high": _nested(high)}
            for name, (low, high) in release.intervals.items()
        }
        content["intervals"] = release.promise | ends
    if release.fit is not None:
        content["fit_warnings"] = list(release.fit.warnings)
    if release.estimate is not None:
        content["moments"] = stored.moments_of(release.estimate)
    return json.dumps(content, indent=2, allow_nan=False) + "\n"


def _inert(name: str) -> str:
    """A spreadsheet takes a leading apostrophe to mean text, not a formula."""
    name = printable(str(name))
    return "'" + name if name.lstrip()[:1] in tuple("=+-@\uff1d\uff0b\uff0d\uff20") else name


def as_csv(release: Release) -> str:
    """One number a line. Names are quoted, so that a semicolon in one starts no new cell."""
    text, tables = io.StringIO(), dict(release.tables)
    for name, (low, high) in release.intervals.items():
        tables |= {f"{name}_low": low, f"{name}_high": high}
    writer = csv.writer(text, lineterminator="\n", quoting=csv.QUOTE_NONNUMERIC)
    writer.writerow(["statistic", "row", "column", "value"])
    for name, table in tables.items():
        rows = {"": table.to_dict()} if isinstance(table, pd.Series) else table.to_dict("index")
        for row, values in rows.items():
            writer.writerows([name, _inert(row), _inert(column), value] for column, value in values.items())
    if release.intervals:
        writer.writerows(["intervals", "", key, float(value)] for key, value in release.promise.items())
    for column, ends in release.bounds.items():
        writer.writerows(
            ["bounds", end, _inert(column), value] for end, value in zip(("low", "high"), ends, strict=True)
        )
    numbers = {key: float(value) for key, value in release.privacy.items() if not isinstance(value, str)}
    writer.writerows(["privacy", "", key, value] for key, value in numbers.items())
    writer.writerow(["noise", "", release.privacy["noise"], None])
    writer.writerows(["warning", "", line, None] for line in release.warnings)
    return text.getvalue()
