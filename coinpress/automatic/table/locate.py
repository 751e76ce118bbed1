"""Find where each column lies, however loose its bounds: a first look, closer looks, and one at the tails."""

import math
from collections.abc import Generator, Mapping, Sequence

import numpy as np

from coinpress.automatic.table.column import Column, depth_prior
from coinpress.checks import Array
from coinpress.privacy.refine import ColumnsSetting, Setting, State
from coinpress.privacy.rows import Box

WANTED_NOISE = 0.025
"""Noise on a count, as a share of n."""

LEAST, FIRST, CLOSER, ALL_LOOKS = 0.02, 0.14, 0.12, 0.5
"""Shares of the budget: the least for a look at all columns, the most for the first and for a closer
one, and the share after which no more are begun."""

MOST_CLOSER, MOST_TAILS = 24, 4
"""Limits on the closer looks, and on those at the tails, which are repeated for columns in doubt."""

TAIL = 0.06
"""The share of a column's rows at each end that counts as its tail, or 1 / d if that is less."""

ENOUGH_ROWS = 2**15
"""An early step that can do without all rows still takes this many."""

OWN_PRIOR = 0.5
"""The weight, in columns, of the fixed belief about looseness beside what the columns show."""

Looks = Generator[Setting, None, None]


def afford(state: State, need: float, least: float, most: float) -> tuple[float, int]:
    """A budget between `least` and `most`, and a stride, for a step that wants rho * rows^2 to be `need`."""
    stride = max(int(state.n / max(ENOUGH_ROWS, math.sqrt(need / most))), 1)
    return float(min(max(need * (stride / state.n) ** 2, least), most)), stride


def _look(
    state: State,
    columns: Sequence[Column],
    edges: Mapping[int, Array],
    rho: float,
    stride: int = 1,
    bulks: Mapping[int, tuple[float, float]] | None = None,
    most: float | None = None,
) -> Looks:
    skipped = [(bulks or {}).get(j, (0.0, 0.0)) for j in range(state.d)]
    lows, highs = np.transpose(skipped)
    yield ColumnsSetting(
        rho, [edges.get(j) for j in range(state.d)], (lows, highs), most or len(edges), stride
    )
    step, ends = state.steps[-1], np.cumsum([len(each) - 1 for each in edges.values()])
    for (j, each), counts in zip(edges.items(), np.split(step.value, ends[:-1]), strict=True):
        columns[j].observe(each, counts, step.noise, skipped[j])


def _tails(state: State, columns: Sequence[Column], chosen: Sequence[int], rho: float) -> Looks:
    """Few of a row's values lie in the tails, so leaving out each column's bulk lowers the sensitivity.

    Where it would not, as with one column, the bulk gets a closer look as well.
    """
    bulks, counted = {j: columns[j].bulk(min(TAIL, 1 / state.d)) for j in chosen}, 0.0
    for j, (low, high) in bulks.items():
        starts = columns[j].edges[:-1]
        counted += columns[j].rows[(starts < low) | (starts >= high)].sum() / state.n
    most = min(max(counted + math.sqrt(counted), 1.0), len(chosen))
    edges = {j: columns[j].tail_edges(bulk) for j, bulk in bulks.items()}
    if most == len(chosen):
        noise = math.sqrt(most / rho)
        edges = {j: np.union1d(edges[j], columns[j].closer_edges(noise)) for j in chosen}
    yield from _look(state, columns, edges, rho, bulks=bulks if most < len(chosen) else None, most=most)


def _share_looseness(columns: Sequence[Column]) -> None:
    """Whoever gave one column a loose bound probably gave the others one, so all are read again."""
    prior = depth_prior()
    seen = np.sum([np.bincount(c.depth, c.rows * c.on_ladder / c.n, len(prior)) for c in columns], axis=0)
    pooled = np.convolve(seen, [0.1, 0.2, 0.4, 0.2, 0.1], "same") + OWN_PRIOR * prior
    for column in columns:
        column.expect(pooled / pooled.sum())
        column.read()


def columns(
    state: State, bounds: Box, tails: float, enough: float = math.inf
) -> Generator[Setting, None, list[Column]]:
    """`tails` is the budget's share for a look at the tails of all columns.

    A column is spared that look if clear histograms show it spanning the share `enough` of its bounds.
    """
    found = [Column(float(low), float(high), state.n) for low, high in zip(*bounds, strict=True)]
    total, d = state.left, state.d
    rho, stride = afford(state, d / WANTED_NOISE**2, LEAST * total, FIRST * total)
    yield from _look(state, found, {j: column.edges for j, column in enumerate(found)}, rho, stride)
    _share_looseness(found)
    clear = rho < FIRST * total
    for _ in range(MOST_CLOSER):
        coarse = [j for j, column in enumerate(found) if column.coarse]
        if not coarse or state.left < (1 - ALL_LOOKS + tails) * total:
            break
        share = total * len(coarse) / d
        rho, stride = afford(state, len(coarse) / WANTED_NOISE**2, LEAST * share, CLOSER * share)
        noise = stride * math.sqrt(len(coarse) / rho)
        yield from _look(state, found, {j: found[j].closer_edges(noise) for j in coarse}, rho, stride)
    for again in range(MOST_TAILS):
        wanted = [
            j
            for j, each in enumerate(found)
            if (each.doubtful or not again)
            and not (clear and np.ptp(each.span) > enough * (each.high - each.low))
        ]
        if not wanted or (again and state.left < (1 - ALL_LOOKS) * total):
            break
        yield from _tails(state, found, wanted, tails * total * math.sqrt(len(wanted) / d))
    return found
