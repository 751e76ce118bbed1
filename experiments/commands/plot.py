import argparse
from dataclasses import replace
from pathlib import Path

from coinpress import forwarding

from ..errors import UserError
from ..interface import Run
from ..plots import tables, wording
from ..scoring.results import Results
from ..scoring.tasks import find_metric, metric_column
from ..settings import config
from ..storage import stored_run
from . import arguments

EPILOG = """keys: metric (another one that the run stored), x (the parameter along the horizontal axis),
      target (print the n at which each method reaches this error)
      plot.width, plot.height (inches), plot.font_size, plot.formats (png, pdf, svg, pgf), plot.title,
      plot.xlabel, plot.ylabel, plot.xscale, plot.yscale (linear, log), plot.labels.METHOD,
      plot.xlim, plot.ylim (as [0,10]), plot.panel (its number), plot.one_panel, plot.best (an option)

examples, after `coinpress sweep out=first`:
  coinpress plot first
  coinpress plot first metric=seconds target=0.001
  coinpress plot first plot.width=3.3 plot.font_size=8 plot.title= 'plot.xlabel=rows $n$' plot.formats=pdf"""


def configure(parser: argparse.ArgumentParser) -> None:
    arguments.add_words(parser, "DIR | key=value", "a run's folder, and overrides", EPILOG)


def show(results: Results, folder: Path, x: str | None = None, suffix: str = "") -> None:
    """Print the summary, then write the tables and the plots."""
    if results.cells.empty:
        print(f"no method gave a result: see {folder / stored_run.FAILURES}")
        return
    plot = replace(results.sweep.plot, x=x or results.sweep.plot.x)
    run = results if isinstance(results, Run) else Run.holding(results)
    try:
        print(wording.title(run), tables.terminal(run), sep="\n\n", flush=True)
        if run.sweep.target is not None:
            print(f"\n{tables.needed(run, run.sweep.target)}")
    finally:  # a closed pipe must not lose the files
        pictures, complete = run.with_settings(plot=plot).draw(folder, suffix)
    print(f"\nresults: {folder}\ntables:  {folder / f'summary{suffix}'}.tex and .md")
    print(f"plots:   {', '.join(map(str, pictures))}")
    if not complete:
        print("There are too many panels, and only the first ones are drawn.")


def run(args: argparse.Namespace) -> int:
    folders, overrides = arguments.split(args.words, ("metric", "x", "target", "plot."))
    if len(folders) != 1:
        raise UserError("give one run's folder: coinpress plot DIR")
    folder = Path(folders[0]).expanduser()
    results = stored_run.load(folder := folder.parent if folder.name == stored_run.CONFIG else folder)
    metric = results.sweep.metric
    if "metric" in overrides and metric_column(overrides["metric"]) != metric_column(metric):
        metric = find_metric(results.sweep.task, str(overrides["metric"]))
        if metric not in results.trials:
            raise UserError(
                f"{folder} was stored without the metric {metric!r}: run the sweep again to add it"
            )
    suffix = f"-{metric}" * (metric != results.sweep.metric) + f"-by-{overrides.get('x')}" * (
        "x" in overrides
    )
    style = {key[5:]: value for key, value in overrides.items() if key.startswith("plot.")}
    plot = config.make_plot(results.sweep.plot, style)
    target = config.make_sweep({"target": overrides.get("target", results.sweep.target)}).target
    show(results.with_settings(metric=metric, plot=plot, target=target), folder, overrides.get("x"), suffix)
    if style and not suffix:
        stored_run.save_plot(plot, folder)
        print(f"The plot's settings are kept in {folder / stored_run.CONFIG}.")
    return 0


__getattr__ = forwarding.left(__name__)
