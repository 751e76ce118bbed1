import argparse
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from ..errors import UserError
from ..plots import auto, style
from ..scoring.results import Results
from ..scoring.tasks import METRIC_LABELS, find_metric
from ..storage import stored_run
from ..text import plain_table
from . import arguments

MOST_PRINTED = 80

EPILOG = """keys: metric (another one that the run stored), x (the parameter along the horizontal axis)

examples, after `coinpress sweep out=first`:
  coinpress plot first
  coinpress plot first metric=seconds"""


def configure(parser: argparse.ArgumentParser) -> None:
    arguments.add_words(parser, "DIR | key=value", "a run's folder, and overrides", EPILOG)


def _table(results: Results) -> str:
    summary, names = results.summary.head(MOST_PRINTED), auto.varied(results)
    seconds = np.median(results.errors("seconds")[:MOST_PRINTED], axis=1)
    header = ["method", *names, METRIC_LABELS[str(results.sweep.metric)], "95% interval"]
    header += ["cost"] * ("cost" in summary) + ["median ms"]
    rows = [
        [
            row["method"],
            *("" if pd.isna(row[name]) else style.number(row[name]) for name in names),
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


def show(results: Results, folder: Path, x: str | None = None, suffix: str = "") -> None:
    """Print the summary and draw the plots."""
    if results.cells.empty:
        print(f"no method gave a result: see {folder / stored_run.FAILURES}")
        return
    pictures, complete = auto.draw(results, folder, x, suffix)
    print(auto.title(results), _table(results), sep="\n\n")
    print(f"\nresults: {folder}\nplots:   {', '.join(map(str, pictures))}")
    if not complete:
        print(f"Only the first {auto.PANELS_A_PAGE * auto.MOST_PAGES} panels are drawn.")


def run(args: argparse.Namespace) -> int:
    folders, overrides = arguments.split(args.words, ("metric", "x"))
    if len(folders) != 1:
        raise UserError("give one run's folder: coinpress plot DIR")
    folder = Path(folders[0]).expanduser()
    results = stored_run.load(folder)
    metric = find_metric(results.sweep.task, str(overrides.get("metric", results.sweep.metric)))
    if metric not in results.trials:
        raise UserError(f"{folder} was stored without the metric {metric!r}: run the sweep again to add it")
    suffix = f"-{metric}" * (metric != results.sweep.metric) + f"-by-{overrides.get('x')}" * (
        "x" in overrides
    )
    show(replace(results, sweep=replace(results.sweep, metric=metric)), folder, overrides.get("x"), suffix)
    return 0
