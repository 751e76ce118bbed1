import argparse
from collections.abc import Callable

import yaml

from ..leaderboard import suite
from ..loading.methods import catalogue
from ..scoring.tasks import TASKS
from ..settings import config
from ..text import plain_table


def _methods() -> str:
    rows = [
        (
            name + "<N>" * bool(spec.number),
            ", ".join(key for key in spec.functions if key != "mean_trace"),
            spec.guarantee,
            spec.paper,
        )
        for name, spec in catalogue().items()
    ]
    return plain_table(["method", "tasks", "guarantee", "paper"], rows, 4)


def _data() -> str:
    files = {
        name: config.read_yaml(config.CONFIGS / "data" / f"{name}.yaml") for name in config.names("data")
    }
    return plain_table(["data", "what it is"], [(name, file["about"]) for name, file in files.items()], 2)


def _metrics() -> str:
    rows = [
        (
            name,
            f"grid.{task.prior}" if task.prior else "from the data",
            ", ".join([*(task.metrics or ["your own"]), "seconds"]),
        )
        for name, task in TASKS.items()
    ]
    rows = [row for row in rows if row[0] != "mean_trace"]  # it serves figure 2 alone
    return plain_table(["task", "prior", "metrics (the first is the default)"], rows, 3)


def _figures() -> str:
    paths = [config.CONFIGS / "figure" / f"{name}.yaml" for name in config.names("figure")]
    rows = [(path.stem, yaml.safe_load(path.read_bytes())["title"]) for path in paths]
    return plain_table(["figure", "title"], rows, 2)


def _settings() -> str:
    rows = [(name, entry.sweep.get("task", "mean"), entry.about) for name, entry in suite.entries().items()]
    return plain_table(["leaderboard setting", "task", "what it is"], rows, 3)


def _backends() -> str:
    return "parallel: " + ", ".join(config.names("parallel"))


TOPICS: dict[str, Callable[[], str]] = {
    "methods": _methods,
    "data": _data,
    "metrics": _metrics,
    "figures": _figures,
    "settings": _settings,
    "backends": _backends,
}


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("topic", nargs="?", choices=list(TOPICS), help="default: all of them")
    parser.epilog = "examples:\n  coinpress list\n  coinpress list methods"


def run(args: argparse.Namespace) -> int:
    print("\n\n".join(table() for topic, table in TOPICS.items() if args.topic in (None, topic)))
    return 0
