"""A sweep's summary as a table: for the terminal, for LaTeX and for Markdown."""

from decimal import Decimal

import numpy as np
import pandas as pd

from ..scoring.results import Results
from ..scoring.sample_size import sample_sizes
from ..scoring.tasks import metric_label
from ..text import markdown_table, plain_table
from .arrangement import arrange, varied
from .wording import latex, number, symbol, title

MOST_PRINTED = 80


def _cells(row: dict[str, object], names: list[str]) -> list[str]:
    return ["" if pd.isna(row[name]) else number(row[name]) for name in names]


def terminal(results: Results) -> str:
    summary, names = results.summary.head(MOST_PRINTED), varied(results)
    seconds = np.median(results.errors("seconds")[:MOST_PRINTED], axis=1)
    header = ["method", *names, metric_label(results.sweep.metric), "95% interval"]
    header += ["cost"] * ("cost" in summary) + ["median ms"]
    rows = [
        [
            row["method"],
            *_cells(row, names),
            f"{row['error']:.4g}",
            f"{row['error_low']:.4g} to {row['error_high']:.4g}",
            *([f"{row['cost']:.3f}"] if "cost" in row else []),
            f"{1000 * time:.2f}",
        ]
        for row, time in zip(summary.to_dict("records"), seconds, strict=True)
    ]
    shown = len(names) + 3 if results.sweep.metric == "seconds" else len(header)
    header, rows = header[:shown], [row[:shown] for row in rows]
    more = len(results.summary) - len(summary)
    return plain_table(header, rows) + f"\n... and {more:,} more rows" * (more > 0)


def needed(results: Results, target: float) -> str:
    names = [name for name in varied(results) if name != "n"]
    rows = [
        [
            row["method"],
            *_cells(row, names),
            row["note"] or f"{row['n_needed']:,.0f}",
            f"{row['n_low']:,.0f} " + ("or more" if row["n_high"] == np.inf else f"to {row['n_high']:,.0f}"),
        ]
        for row in sample_sizes(results, target).to_dict("records")
    ]
    return plain_table(["method", *names, f"n for an error of {target:g}", "95% interval"], rows)


def _entry(row: dict[str, float], intervals: bool) -> str:
    """Three digits, and the longer arm of the interval to the same decimal place."""
    value, arm = row["error"], max(row["error_high"] - row["error"], row["error"] - row["error_low"])
    if value and not 1e-4 <= abs(value) < 1e5:
        return f"{value:.2e}" + f" ± {arm:.1e}" * intervals
    places = max(2 - Decimal(f"{value:.2e}").adjusted(), 0) if value else 2
    return f"{value:.{places}f}" + f" ± {arm:.{places}f}" * intervals


def _wide(results: Results, intervals: bool) -> tuple[list[str], list[list[str]], str]:
    """A row for each setting and a column for each curve, with a sentence that says what the numbers are."""
    arranged = arrange(results, options_apart=True)
    names, curves = [*arranged.panels, *filter(None, [arranged.x])], list(arranged.methods)
    table: dict[tuple[object, ...], dict[str, str]] = {}
    for row in arranged.rows.to_dict("records"):
        key = tuple(None if pd.isna(row[name]) else row[name] for name in names)
        table.setdefault(key, {})[row["curve"]] = _entry(row, intervals)
    rows = [
        [
            *_cells(dict(zip(names, key, strict=True)), names),
            *(entries.get(curve, "failed") for curve in curves),
        ]
        for key, entries in table.items()
    ]
    about = metric_label(results.sweep.metric) + " ± the longer arm of its 95% interval" * intervals
    return [*map(symbol, names), *curves], rows, f"{title(results).replace(chr(10), '; ')}. Entries: {about}."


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
