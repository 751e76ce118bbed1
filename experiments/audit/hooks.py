"""How a method's noise reaches the tape, with no edit to the method."""

import contextlib
import dis
import functools
import sys
from collections.abc import Callable, Iterator
from types import ModuleType
from typing import Any
from unittest import mock

import numpy as np

from coinpress.forwarding import ROOT
from coinpress.privacy.noise import Noise

from .noisy import Noisy, plain, stacked
from .places import place, users_file
from .tape import Tape

FOLLOWED = ("normal", "standard_normal", "laplace", "spawn", "tape")
SHUFFLING = ("permutation", "permuted", "shuffle")
OURS = tuple(str(ROOT / folder) for folder in ("coinpress", "baselines", "experiments"))


class Recorder(np.random.Generator):
    """A generator with the usual stream, whose Gaussian and Laplace draws are followed."""

    def __init__(self, bits: np.random.BitGenerator, tape: Tape) -> None:
        super().__init__(bits)
        self.tape = tape

    def __getattribute__(self, name: str) -> Any:
        found, tape = super().__getattribute__(name), super().__getattribute__("__dict__").get("tape")
        if name in FOLLOWED or name.startswith("_") or tape.paused:
            return found
        if not sys._getframe(1).f_code.co_filename.startswith(OURS):  # ours only choose rows and signs
            tape.shuffled |= name in SHUFFLING
            if name not in SHUFFLING:
                tape.doubts.append(f"{place()} draws from rng.{name}")
        return (
            _paused(tape, lambda *args, **options: found(*plain(args), **options))
            if callable(found)
            else found
        )

    def _draw(self, loc: Any, scale: Any, size: Any, laplace: bool) -> Any:
        loc, scale = plain(loc), plain(scale)
        if np.any(np.less(scale, 0)):
            raise ValueError("scale < 0")
        shape = np.broadcast_shapes(np.shape(loc), np.shape(scale)) if size is None else size
        values = super().laplace(size=shape) if laplace else super().standard_normal(shape)
        noise = (values if self.tape.paused else self.tape.drawn(values, laplace)) * scale
        return noise if type(loc) in (int, float) and loc == 0 else loc + noise

    def normal(self, loc: Any = 0.0, scale: Any = 1.0, size: Any = None) -> Any:
        return self._draw(loc, scale, size, laplace=False)

    def laplace(self, loc: Any = 0.0, scale: Any = 1.0, size: Any = None) -> Any:
        return self._draw(loc, scale, size, laplace=True)

    def standard_normal(self, size: Any = None, dtype: Any = np.float64, out: Any = None) -> Any:
        if self.tape.paused or out is not None or np.dtype(dtype) != np.float64:
            if not self.tape.paused:
                self.tape.doubts.append(f"{place()} draws noise into a given array or type")
            return super().standard_normal(size, dtype, plain(out))
        return self._draw(0, 1.0, size, laplace=False)

    def spawn(self, n_children: int) -> list[Any]:
        return [Recorder(bits, self.tape) for bits in super().bit_generator.spawn(n_children)]


def _paused(tape: Tape, function: Callable[..., Any]) -> Callable[..., Any]:
    def call_paused(*args: Any, **options: Any) -> Any:
        before, tape.paused = tape.paused, True
        try:
            return function(*args, **options)
        finally:
            tape.paused = before

    return call_paused


def _library(tape: Tape) -> dict[str, Callable[..., Any]]:
    """The real draw is made on a replay too, which keeps the ledger and the generator in step."""
    add, exponential, fullest_bins, first_above = (
        _paused(tape, each) for each in (Noise._add, Noise.exponential, Noise.fullest_bins, Noise.first_above)
    )

    def added(self: Noise, value: Any, scale: float, *, laplace: bool = False) -> Any:
        value = plain(value)
        return tape.added(value, scale, laplace, add(self, value, scale, laplace=laplace))

    def chosen(self: Noise, edges: Any, utility: Any, epsilon: float) -> Any:
        edges, utility = plain((edges, utility))
        return tape.chosen(edges, epsilon * utility / 2, epsilon, exponential(self, edges, utility, epsilon))

    def counted(self: Noise, rows: Any, last: int, epsilon: float) -> Any:
        return tape.counted(plain(rows), last, epsilon, fullest_bins(self, plain(rows), last, epsilon))

    def searched(self: Noise, values: Any, epsilon: float) -> int:
        return tape.searched(plain(values), epsilon, first_above(self, plain(values), epsilon))

    return {"_add": added, "exponential": chosen, "fullest_bins": counted, "first_above": searched}


def _watchful_numpy(tape: Tape) -> type[ModuleType]:
    """Noise is often written into a new array before it is added. In a user's code, such arrays follow it.

    Only what that code spells out itself, as in `np.zeros`, is replaced: compiled code needs real arrays.
    """

    def blank(make: Callable[..., Any], *args: Any, **options: Any) -> Any:
        array = make(*(each.base if isinstance(each, Noisy) else each for each in args), **options)
        return Noisy(tape, array) if type(array) is np.ndarray and array.dtype == np.float64 else array

    def gather(make: Callable[..., Any], *args: Any, **options: Any) -> Any:
        noisy = stacked(tape, args[0]) if len(args) == 1 and options in ({}, {"dtype": float}) else None
        return make(*args, **options) if noisy is None else noisy.copy()

    wrappers = dict.fromkeys(("zeros", "empty", "zeros_like", "empty_like"), blank)
    wrappers |= dict.fromkeys(("array", "asarray", "stack"), gather)

    class Watchful(ModuleType):
        def __getattribute__(self, name: str) -> Any:
            if (
                name in wrappers
                and users_file((frame := sys._getframe(1)).f_code.co_filename)
                and dis.opname[frame.f_code.co_code[frame.f_lasti]] in ("LOAD_ATTR", "LOAD_METHOD")
            ):
                return functools.partial(
                    wrappers[name], super().__getattribute__(name.replace("empty", "zeros"))
                )
            return super().__getattribute__(name)

    return Watchful


@contextlib.contextmanager
def hooked(tape: Tape, containers: bool) -> Iterator[None]:
    with mock.patch.multiple(Noise, **_library(tape)):  # type: ignore[call-overload]
        usual = type(np)
        try:
            np.__class__ = _watchful_numpy(tape) if containers else usual
            yield
        finally:
            np.__class__ = usual
