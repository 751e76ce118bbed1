import argparse
from pathlib import Path

from ..paper import figures, report
from ..paper.published import Authors
from ..running.runner import say
from ..sources.downloads import Unavailable
from ..storage import stored_run
from ..storage.atomic import check_generated
from . import arguments

QUICK_TRIALS = 3

EPILOG = """keys: out (default figures), trials, seed, jobs, fresh, parallel, parallel.address

examples:
  coinpress figures fig02 fig09 trials=10 out=two-figures
  coinpress figures --quick
  coinpress figures"""


def configure(parser: argparse.ArgumentParser) -> None:
    meaning = "figures from `coinpress list` or your own YAML files (default: all), and overrides"
    arguments.add_words(parser, "NAME | key=value", meaning, EPILOG)
    parser.add_argument(
        "--quick", action="store_true", help=f"{QUICK_TRIALS} trials a point, into figures-quick"
    )


def run(args: argparse.Namespace) -> int:
    names, overrides = arguments.split(args.words, arguments.RUN_KEYS)
    out = Path(overrides.pop("out", "figures-quick" if args.quick else "figures")).expanduser()
    check_generated(out / "README.md", report.MARK)
    most_trials = QUICK_TRIALS if args.quick and "trials" not in overrides else None
    plans, authors = figures.plan(names or figures.default_names(), overrides, most_trials), None
    try:
        authors = (
            Authors.fetch()
            if any(plan.figure.published for plan in plans) or (out / "results").exists()
            else None
        )
    except Unavailable as error:
        say(str(error))
    drawn = []
    with stored_run.locked(out / "results"):
        for plan, runs in figures.compute(plans, out):
            if failures := [line for results in runs.values() for line in results.failure_lines()]:
                say(f"{plan.name} is not drawn: " + "; ".join(failures))
                continue
            figures.draw(plan.name, plan.figure, runs, authors, out)
            drawn.append(plan.name)
            say(f"drew {out / plan.name}.png")
        if written := report.write(out, drawn, authors, whole=not names and len(drawn) == len(plans)):
            say(f"wrote {written}")
    return 0 if plans and len(drawn) == len(plans) else 1
