"""The structured configs. `docs/sweeps.md` and `docs/figures.md` describe each key."""

from dataclasses import dataclass, field
from typing import Any


@dataclass
class Grid:
    """Each entry is a value, a list, `lin(first, last, count)` or `geo(first, last, count)`."""

    n: Any = None
    d: Any = None
    rho: Any = 0.5
    R: Any = None
    K: Any = None
    B: Any = None
    looseness: Any = 10
    method: dict[str, Any] = field(default_factory=dict)
    data: dict[str, Any] = field(default_factory=dict)


@dataclass
class Backend:
    name: str = "local"
    address: str | None = None
    timeout: float = 10.0


@dataclass
class Sweep:
    task: str = "mean"
    methods: list[str] = field(default_factory=list)
    data: dict[str, Any] = field(default_factory=dict)
    grid: Grid = field(default_factory=Grid)
    metric: str | None = None
    trials: int = 100
    trim: float = 0.1
    seed: int = 0
    share_rows: bool = False
    jobs: int = -1
    parallel: Backend = field(default_factory=Backend)
    out: str | None = None
    fresh: bool = False


@dataclass
class MethodSpec:
    label: str
    functions: dict[str, str]
    paper: str = ""
    guarantee: str = "rho-zCDP"
    private: bool = True
    options: dict[str, Any] = field(default_factory=dict)
    number: str | None = None
    ranked: list[int] = field(default_factory=list)
    style: dict[str, Any] = field(default_factory=dict)
    styles: dict[int, Any] = field(default_factory=dict)


@dataclass
class Series:
    """With `or_better`, each point is the best of `method` and these."""

    method: str
    or_better: list[str] = field(default_factory=list)
    run: str | None = None
    where: dict[str, Any] = field(default_factory=dict)
    label: str | None = None
    style: dict[str, Any] = field(default_factory=dict)


@dataclass
class Panel:
    title: str = ""
    run: str | None = None
    x: str = "n"
    y: str = "error"
    metric: str | None = None
    series: list[Any] = field(default_factory=list)
    where: dict[str, Any] = field(default_factory=dict)
    baseline: list[str] = field(default_factory=lambda: ["non_private"])
    baseline_run: str | None = None
    ylabel: str | None = None
    first: int | None = None
    last: int | None = None
    ymax: float | None = None
    xscale: str | None = None


@dataclass
class Published:
    """The authors' files for one run. `files` has a {} for the series; `series` maps those to methods."""

    run: str
    files: str
    x: str
    x_file: str
    series: dict[str, str]
    trials: int = 100
    trim: float = 0.1


@dataclass
class Goal:
    """A stated figure that one cell's `statistic` should lie `below`, `above` or `near`."""

    label: str
    run: str
    stated: float
    side: str = "below"
    statistic: str = "cost"
    method: str = "coinpress"
    metric: str | None = None
    where: dict[str, Any] = field(default_factory=dict)


@dataclass
class Figure:
    title: str
    caption: str
    runs: dict[str, Any]
    setting: str = ""
    section: str = "paper"
    draw: str = "experiments.plots.panels:draw"
    columns: int = 3
    panels: list[Panel] = field(default_factory=list)
    published: list[Published] = field(default_factory=list)
    goals: list[Goal] = field(default_factory=list)
    fallback: str | None = None
