"""Where trials run: this machine's cores or a Dask cluster, both through joblib."""

import contextlib
import functools
import os
import signal
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any, TypeVar

import joblib
from threadpoolctl import ThreadpoolController

from ..errors import UserError
from ..settings.config import listed
from ..settings.schema import Sweep

Item = TypeVar("Item")
Result = TypeVar("Result")

COPIES_OF_ROWS, COPIES_OF_MATRIX = 4, 12
"""What a trial is taken to hold at once: the rows with a method's temporaries, and d x d matrices."""

ALLOCATOR = {"MALLOC_MMAP_THRESHOLD_": str(2**25), "MALLOC_TRIM_THRESHOLD_": str(2**28)}
"""Keeps glibc from handing each trial's temporaries back to the system, only to fault them in again."""


def workers(sweep: Sweep) -> int:
    return int(joblib.cpu_count()) if sweep.jobs == -1 else sweep.jobs


@functools.cache
def _memory() -> float:
    limits = [float("inf")]
    with contextlib.suppress(AttributeError, ValueError, OSError):
        limits.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    for name in ("memory.max", "memory/memory.limit_in_bytes"):
        with contextlib.suppress(ValueError, OSError):
            limits.append(int(Path("/sys/fs/cgroup", name).read_text()))
    return min(limits)


def check_memory(sweep: Sweep, n: int, d: int) -> None:
    """A cluster's workers are taken to be as large as this machine."""
    rotated = any(each.get("rotate", True) and "spectrum" in each for each in listed(sweep.data))
    matrices = sweep.task not in ("mean", "interval") or rotated
    needed = 8 * (COPIES_OF_ROWS * n * d + COPIES_OF_MATRIX * d * d * matrices)
    sharing = workers(sweep) if sweep.parallel.name == "local" else 1
    if needed * sharing > _memory():
        raise UserError(
            f"the cell n={n}, d={d} needs about {needed / 1e9:,.1f} GB of memory in each of "
            f"{sharing} workers, and this machine has {_memory() / 1e9:,.1f} GB. Lower n, d or jobs."
        )


def _serve(parent: int) -> None:
    """Make a worker leave interrupts to its parent, and exit when the parent dies, even by SIGKILL."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.2)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()


@functools.cache
def _thread_pools() -> ThreadpoolController:
    import scipy.linalg  # noqa: F401  (loads scipy's own BLAS, so that it is limited too)

    return ThreadpoolController()


def _on_one_thread(function: Callable[[Item], Result], index: int, item: Item) -> tuple[int, Result]:
    """One BLAS thread a worker avoids oversubscription and gives every back end the same rounding."""
    with _thread_pools().limit(limits=1):
        return index, function(item)


@contextlib.contextmanager
def _dask(sweep: Sweep) -> Iterator[int]:
    try:
        from distributed import Client
    except ImportError:
        raise UserError("parallel=dask needs the extra `dask`: pip install distributed") from None
    try:
        client = Client(sweep.parallel.address, timeout=sweep.parallel.timeout)
    except (OSError, ValueError) as error:
        raise UserError(f"no Dask scheduler at {sweep.parallel.address}: {error}") from None
    with client:
        try:
            client.wait_for_workers(1, timeout=sweep.parallel.timeout)
        except TimeoutError:
            raise UserError(
                "the Dask scheduler has no worker. Start one, or raise parallel.timeout."
            ) from None
        with joblib.parallel_config(backend="dask", client=client):
            yield max(sum(client.nthreads().values()), 2)  # with 1, joblib would run the trials here


@contextlib.contextmanager
def _local(sweep: Sweep) -> Iterator[int]:
    for name, value in ALLOCATOR.items():
        os.environ.setdefault(name, value)
    options: dict[str, Any] = {"inner_max_num_threads": 1, "initializer": _serve, "initargs": (os.getpid(),)}
    with joblib.parallel_config(backend="loky", **options):
        yield workers(sweep)


def is_crash(error: BaseException) -> bool:
    """Whether a task took its worker down with it."""
    return type(error).__name__ in ("TerminatedWorkerError", "KilledWorker")


def fan_out(
    sweep: Sweep, function: Callable[[Item], Result], items: Iterable[Item]
) -> Iterator[tuple[int, Result]]:
    """Each item's index and result as it arrives. Items start in order."""
    with (_dask if sweep.parallel.name == "dask" else _local)(sweep) as jobs:
        calls = (joblib.delayed(_on_one_thread)(function, index, item) for index, item in enumerate(items))
        parallel = joblib.Parallel(
            jobs, return_as="generator_unordered", batch_size=1, pre_dispatch="3*n_jobs"
        )
        yield from parallel(calls)


def warm_up(sweep: Sweep, function: Callable[[Item], Result], item: Item) -> None:
    """Start the workers and have them import `function`, so that a benchmark times neither."""
    list(fan_out(sweep, function, [item] * 4 * workers(sweep)))
