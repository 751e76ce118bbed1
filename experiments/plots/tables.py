"""A sweep's summary as a table: for the terminal, for LaTeX and for Markdown."""

from decimal import Decimal

import numpy as np
import pandas as pd

from ..scoring.results import Results
from ..scoring.sample_size import sample_sizes
from ..scoring.tasks import metric_label
from ..text import markdown_table, plain_table
from .arrangement import arrange, as_swept, is_numeric
from .wording import latex, number, scientific, symbol, title

MOST_PRINTED = 80


def _cells(row: dict[str, object], names: list[str]) -> list[str]:
    return ["" if pd.isna(row[name]) else number(row[name]) for name in names]


def _unless_missing(value: float, form: str) -> str:
    return "" if np.isnan(value) else form.format(value)


def terminal(results: Results) -> str:
    summary, names = as_swept(results, results.summary.head(MOST_PRINTED))
    aborts = bool(results.aborted.any())
    seconds = np.median(results.errors("seconds")[:MOST_PRINTED], axis=1)
    header = ["method", *names, metric_label(results.sweep.metric), "95% interval"]
    header += ["cost"] * ("cost" in summary) + ["aborted"] * aborts + ["median ms"]
    rows = [
        [
            row["method"],
            *_cells(row, names),
            _unless_missing(row["error"], "{:.4g}"),
            _unless_missing(row["error"], f"{row['error_low']:.4g} to {row['error_high']:.4g}"),
            *([_unless_missing(row["cost"], "{:.3f}")] if "cost" in row else []),
            *[f"{row['aborted']:.0%}"] * aborts,
            f"{1000 * time:.2f}",
        ]
        for row, time in zip(summary.to_dict("records"), seconds, strict=True)
    ]
    shown = len(names) + 3 if results.sweep.metric == "seconds" else len(header)
    header, rows = header[:shown], [row[:shown] for row in rows]
    more = len(results.summary) - len(summary)
    return plain_table(header, rows) + f"\n... and {more:,} more rows" * (more > 0)


def needed(results: Results, target: float) -> str:
    sizes, names = as_swept(results, sample_sizes(results, target))
    names = [name for name in names if name in sizes]
    rows = [
        [
            row["method"],
            *_cells(row, names),
            row["note"] or f"{row['n_needed']:,.0f}",
            f"{row['n_low']:,.0f} " + ("or more" if row["n_high"] == np.inf else f"to {row['n_high']:,.0f}"),
        ]
        for row in sizes.to_dict("records")
    ]
    return plain_table(["method", *names, f"n for an error of {target:g}", "95% interval"], rows)


def _is_plain(values: pd.Series) -> bool:
    """Whether a whole column can do without powers of ten."""
    sizes = values[values != 0].dropna().abs()
    return bool(((sizes >= 1e-3) & (sizes < 1e6)).all())


def _entry(row: dict[str, float], intervals: bool, is_plain: bool) -> str:
    """Three digits, and the ends of the interval to the same decimal place."""
    value, aborted = row["error"], row["aborted"]
    if np.isnan(value):
        return "all aborted"
    places = max(2 - Decimal(f"{value:.2e}").adjusted(), 0) if value else 2
    form = f",.{places}f" if is_plain else ".2e"
    ends = f" ({row['error_low']:{form}} to {row['error_high']:{form}})"
    return f"{value:{form}}" + ends * intervals + f", {aborted:.0%} aborted" * bool(aborted)


def _settings(column: pd.Series) -> pd.Series:
    """A parameter's values as text, in one notation."""
    values = column.dropna().tolist()
    spelt = scientific if is_numeric(column) and any("e" in number(each) for each in values) else number
    return pd.Series([("" if pd.isna(each) else spelt(each)) for each in column.tolist()], index=column.index)


def _wide(results: Results, intervals: bool) -> tuple[list[str], list[list[str]], str]:
    """A row for each setting and a column for each curve, with a sentence that says what the numbers are.

    The rows are sorted from the left. Text keeps the order of the sweep.
    """
    arranged = arrange(results, options_apart=True)
    rows, curves = arranged.rows, list(arranged.methods)
    names = [*arranged.panels, *filter(None, [arranged.x]), *arranged.linked]
    if names:
        rows = rows.sort_values(
            names, key=lambda own: own if is_numeric(own) else pd.Series(own.factorize()[0])
        )
    settings = pd.DataFrame({name: _settings(rows[name]) for name in names}, index=rows.index)
    plain = rows.groupby("curve")["error"].agg(_is_plain)
    table: dict[tuple[object, ...], tuple[list[str], dict[str, str]]] = {}
    for index, row in zip(rows.index, rows.to_dict("records"), strict=True):
        key = tuple(None if pd.isna(row[name]) else row[name] for name in names)
        entries = table.setdefault(key, (list(settings.loc[index]), {}))[1]
        entries[row["curve"]] = _entry(row, intervals, plain[row["curve"]])
    lines = [
        [*texts, *(entries.get(curve, "failed") for curve in curves)] for texts, entries in table.values()
    ]
    about = metric_label(results.sweep.metric) + " with its 95% interval" * intervals
    return (
        [*map(symbol, names), *curves],
        lines,
        f"{title(results).replace(chr(10), '; ')}. Entries: {about}.",
    )


def to_markdown(results: Results, intervals: bool = True) -> str:
    header, rows, about = _wide(results, intervals)
    return f"{markdown_table(header, rows)}\n\n{about}\n"


def to_latex(results: Results, intervals: bool = True) -> str:
    header, rows, about = _wide(results, intervals)
    head, *body = (" & ".join(map(latex, row)) + r" \\" for row in (header, *rows))
    columns = "".join("l" if name == "data" else "r" for name in header)
    lines = [
        rf"\begin{{tabular}}{{{columns}}}",
        r"\toprule",
        head,
        r"\midrule",
        *body,
        r"\bottomrule",
        r"\end{tabular}",
    ]
    return "\n".join([f"% {latex(about)}", *lines, ""])
