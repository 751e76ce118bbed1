import argparse
import dataclasses
import sys
from pathlib import Path

from ..errors import UserError
from ..interface.sweeping import perform
from ..running.grid import expand
from ..settings import config
from ..storage import stored_run
from . import arguments
from .plot import show

RUNS, YAML = Path("runs"), (".yaml", ".yml")

EPILOG = """keys:
  task      mean (default), covariance, moments, pca, interval, regression, or custom for one of your own
  methods   names from `coinpress list`, file.py:function or module:function
            {name:coinpress_t,steps:2,label:two} is a method at fixed options
  data      a name from `coinpress list`, a table's file, file.py:function, or a list of these
            data.OPTION sets an option
  grid.n, grid.d, grid.R (mean), grid.K (covariance), grid.method.OPTION, grid.data.OPTION, and the budget:
  grid.rho, or grid.epsilon with grid.delta, or grid.epsilon alone for pure DP
            each a value, a list, range(start,stop,step), lin(first,last,count) or geo(first,last,count),
            or a formula in other keys, as in 'grid.delta=n**-1.1'
  grid      a list of grids, as in 'grid=[{n:100,d:2},{n:900,d:5}]'
  metric    a name from `coinpress list`, or file.py:function
  reference the method that costs are relative to (non_private, or the first that names no budget)
  target    also print the n at which each method reaches this error
  plot.*    as in `coinpress plot --help`
  trials (100), trim (0.1), seed (0), jobs (every core), out (a new folder in runs/), fresh (false)
  timeout   seconds after which one call of a method is ended
  parallel  local, or dask with parallel.address=tcp://HOST:8786

examples:
  coinpress sweep task=mean 'methods=[non_private,symq,coinpress_t2]' 'grid.n=[500,1000]' grid.d=20 out=first
  coinpress sweep task=covariance data=skewed 'grid.rho=geo(0.01,1,4)' grid.n=4000 trials=20
  coinpress sweep 'data=[laplace,log_normal]' 'grid.epsilon=[0.5,1,2]' grid.delta=1e-6 grid.n=2000
  coinpress sweep methods=coinpress_t 'grid.method.steps=[1,2,3]' 'grid.data.outliers=[0,0.01]' grid.n=1000"""


def configure(parser: argparse.ArgumentParser) -> None:
    arguments.add_words(parser, "FILE.yaml | key=value", "a file of settings, and overrides of it", EPILOG)
    add = parser.add_argument_group("as in Hydra").add_argument
    add(
        "-m",
        "--multirun",
        action="store_true",
        help="changes nothing: a list such as grid.n=1,2 is always swept",
    )
    add("-c", "--cfg", choices=["job", "all"], help="print the settings, and run nothing")
    add("--resolve", action="store_true", help=argparse.SUPPRESS)
    add("-cn", "--config-name", metavar="NAME", help="read NAME.yaml first")
    add(
        "-cd", "--config-dir", "-cp", "--config-path", metavar="DIR", default=".", help="where NAME.yaml lies"
    )


def run(args: argparse.Namespace) -> int:
    files, overrides = arguments.split(args.words)
    if name := getattr(args, "config_name", None):
        files.insert(0, str(Path(args.config_dir, name + ".yaml" * (not name.endswith(YAML)))))
    for file in files:
        if not file.endswith(YAML):
            raise UserError(
                f"expected key=value or a YAML file, not {file!r}. Quote a value that has spaces."
            )
    sweep = config.make_sweep(*(config.read_yaml(Path(file)) for file in files), overrides)
    if getattr(args, "cfg", None):
        print(config.to_yaml(dataclasses.asdict(sweep)), end="")
        return 0
    experiment = expand(sweep, (*(Path(file).parent for file in files), Path()))
    out = Path(sweep.out).expanduser() if sweep.out else stored_run.new_folder(RUNS)
    results = perform(experiment, out, None if sweep.out else RUNS)
    for line in results.failure_lines():
        print(line, file=sys.stderr)
    show(results, out)
    return 1 if len(results.failures) else 0
