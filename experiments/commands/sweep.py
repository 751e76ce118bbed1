import argparse
import sys
from pathlib import Path

from ..errors import UserError
from ..running import runner
from ..running.grid import expand
from ..settings import config
from ..storage import stored_run
from ..storage.trial_cache import Cache
from . import arguments

RUNS = Path("runs")

EPILOG = """keys:
  task      mean (default), covariance, moments or pca
  methods   names from `coinpress list`, file.py:function or module:function
  data      a name from `coinpress list`, or a table's file; data.OPTION sets one of its options
  grid.n, grid.d, grid.rho, grid.R (mean), grid.K (covariance), grid.method.OPTION, grid.data.OPTION
            each a value, a list, lin(first,last,count) or geo(first,last,count)
  metric    l2, mahalanobis, frobenius or seconds
  trials (100), trim (0.1), seed (0), jobs (every core), out (a new folder in runs/), fresh (false)
  parallel  local, or dask with parallel.address=tcp://HOST:8786

examples:
  coinpress sweep task=mean 'methods=[non_private,symq,coinpress_t2]' 'grid.n=[500,1000]' grid.d=20 out=first
  coinpress sweep task=covariance data=skewed 'grid.rho=geo(0.01,1,4)' grid.n=4000 trials=20
  coinpress sweep methods=coinpress_t 'grid.method.steps=[1,2,3]' 'grid.data.outliers=[0,0.01]' grid.n=1000"""


def configure(parser: argparse.ArgumentParser) -> None:
    arguments.add_words(parser, "FILE.yaml | key=value", "a file of settings, and overrides of it", EPILOG)


def run(args: argparse.Namespace) -> int:
    files, overrides = arguments.split(args.words)
    for file in files:
        if not file.endswith((".yaml", ".yml")):
            raise UserError(
                f"expected key=value or a YAML file, not {file!r}. Quote a value that has spaces."
            )
    sweep = config.make_sweep(*(config.read_yaml(Path(file)) for file in files), overrides)
    experiment = expand(sweep, (*(Path(file).parent for file in files), Path()))
    out = Path(sweep.out).expanduser() if sweep.out else stored_run.new_folder(RUNS)
    stored_run.check_target(out)
    with stored_run.locked(out):
        with Cache((out if sweep.out else RUNS) / stored_run.CACHE) as cache:
            ((_, results),) = runner.run({out: experiment}, cache)
        stored_run.save(results, out)
        from .plot import show

        show(results, out)
    for line in results.failure_lines():
        print(line, file=sys.stderr)
    return 1 if len(results.failures) else 0
