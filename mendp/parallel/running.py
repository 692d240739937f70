"""The one way of running many solves, which fleets, sweeps and stress runs share.

loky runs the processes and sends functions to them. The batches and the second tries are ours, because
joblib's `Parallel` loses every result when one worker dies, and takes no other executor.
"""

import pickle
import time
import warnings
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait
from contextlib import AbstractContextManager, nullcontext, suppress
from dataclasses import dataclass
from functools import partial
from itertools import islice
from types import SimpleNamespace
from typing import Any, TypeVar

import loky

from mendp.mdp import ConvergenceError
from mendp.models import InputError
from mendp.models.errors import shown

from .executors import Cluster, LocalPool

Item = TypeVar("Item")
Value = TypeVar("Value")
Progress = Callable[[int, int], None]

# What a new process takes to import mendp and load its kernels. A pool must save more than this.
START_SECONDS = 2.0
_SAMPLE_SECONDS = 0.1
# A chunk of solves then takes about 0.1 s: long beside sending it, and short enough to lose or wait for.
_MAX_CHUNK = 32
# Another's executor does not say how many workers it has.
_ASSUMED_WIDTH = 32
_portable = partial(loky.wrap_non_picklable_objects, keep_wrapper=False)


@dataclass(frozen=True)
class Failure:
    """Stands in the place of the result of an item that raised an error, or ended its worker.

    Attributes
    ----------
    message
        The error in words.

    Examples
    --------
    >>> print(run_many(int, ["one"])[0])
    ValueError: invalid literal for int() with base 10: 'one'
    """

    message: str

    def __str__(self) -> str:
        return self.message


def run_many(
    function: Callable[[Item], Value],
    items: Iterable[Item],
    *,
    executor: Executor | None = None,
    workers: int | None = None,
    progress: Progress | None = None,
) -> list[Value | Failure]:
    """Apply `function`, which may be a lambda, to every item, and list the results in order.

    Parameters
    ----------
    function, items
        An item that fails costs no other item. Those of a dead worker are run again.
    executor
        Any `concurrent.futures` executor, or a Dask client. It is left open.
    workers
        The local processes to use instead. By default all cores, once the first items have shown that
        the rest will pay for starting them.
    progress
        Called with the number of items done and their total.

    Returns
    -------
    list
        Each item's result, or a `Failure` in its place.

    Raises
    ------
    InputError
        If both `executor` and `workers` are given, or one of them is invalid.

    Examples
    --------
    >>> run_many(lambda x: 1 / x, [2, 0])
    [0.5, Failure(message='ZeroDivisionError: division by zero')]
    """
    with reusing(executor, workers) as chosen:
        job = _Job(function, list(items), progress)
        job.record([], [])
        if isinstance(chosen, LocalPool):
            _run_locally(job, chosen)
        elif not _spread(job, chosen):
            warnings.warn("the executor stopped working, so the rest is done on this machine", stacklevel=2)
            # The item that broke it may be among the rest, and must not end this process too.
            with LocalPool(max(2, LocalPool().width)) as pool:
                _run_locally(job, pool)
    return [job.results[place] for place in range(len(job.items))]


def reusing(executor: Executor | None, workers: int | None) -> AbstractContextManager[Executor]:
    """The caller's executor, which stays open, or else a local pool for the calls in the block."""
    if executor is None:
        return LocalPool(workers)
    if workers is not None:
        raise InputError("give workers or an executor, not both")
    if not hasattr(executor, "submit"):
        raise InputError(f"executor must be a concurrent.futures executor, not {shown(executor)}")
    # A Dask client's own futures are of another kind.
    return nullcontext(Cluster(executor) if hasattr(executor, "get_executor") else executor)


class _Job:
    """The items, and the results that have come in by their place."""

    def __init__(self, function: Callable[[Any], Any], items: list[Any], progress: Progress | None) -> None:
        self.function, self.items, self.progress = function, items, progress
        self.results: dict[int, Any] = {}

    def left(self) -> list[int]:
        return [place for place in range(len(self.items)) if place not in self.results]

    def record(self, places: Sequence[int], values: Sequence[Any]) -> None:
        self.results.update(zip(places, values, strict=True))
        if self.progress is not None:
            self.progress(len(self.results), len(self.items))

    def run_here(self, place: int) -> None:
        self.record([place], [_attempt(self.function, self.items[place])])

    def task(self, places: Sequence[int]) -> Callable[[], Any]:
        """A call that runs these items. It and its `values` travel by cloudpickle, through any executor."""
        return _portable(partial(_run_chunk, self.function, [self.items[place] for place in places]))


def _run_chunk(function: Callable[[Any], Any], items: list[Any]) -> Any:
    return _portable(SimpleNamespace(values=[_attempt(function, item) for item in items]))


def _send(executor: Executor, task: Callable[[], Any]) -> Future[Any]:
    try:
        return executor.submit(task)
    except Exception as error:  # each executor refuses in its own way
        refused: Future[Any] = Future()
        refused.set_exception(error)
        return refused


def _attempt(function: Callable[[Any], Any], item: Any) -> Any:
    try:
        return function(item)
    except Exception as error:
        return Failure(_message(error))


def _message(error: BaseException) -> str:
    return (
        str(error) if isinstance(error, InputError | ConvergenceError) else f"{type(error).__name__}: {error}"
    )


def _run_locally(job: _Job, pool: LocalPool) -> None:
    if pool.workers is None and not pool.started:
        _run_until_a_pool_pays(job, pool)
    if (left := job.left()) and pool.width > 1 and _travels(job.task(left[:1])):
        _spread(job, pool)
    for place in job.left():
        job.run_here(place)


def _run_until_a_pool_pays(job: _Job, pool: LocalPool) -> None:
    count, start = len(job.items), 0.0
    for place in range(count):
        job.run_here(place)
        if place == 0:  # it loaded the kernels, so its time says nothing of the others
            start = time.perf_counter()
        elif (spent := time.perf_counter() - start) > _SAMPLE_SECONDS:
            left = count - place - 1
            serial = spent / place * left
            if serial > START_SECONDS and serial * (1 - 1 / min(left, pool.width)) > START_SECONDS:
                return


def _travels(task: Callable[[], Any]) -> bool:
    with suppress(Exception):  # it holds a lock, an open file or the like
        return bool(pickle.dumps(task))
    return False


def _spread(job: _Job, executor: Executor) -> bool:
    """Run what is left of the job on the executor. False if it stopped working before the end."""
    left = job.left()
    width = executor.width if isinstance(executor, LocalPool | Cluster) else _ASSUMED_WIDTH
    size = max(1, min(_MAX_CHUNK, len(left) // (4 * width)))
    chunks = (left[start : start + size] for start in range(0, len(left), size))
    running: dict[Future[Any], list[int]] = {}
    try:
        while True:
            for chunk in islice(chunks, 2 * width - len(running)):
                running[_send(executor, job.task(chunk))] = chunk
            if not (done := _some_done(running, executor) if running else []):
                break
            for future in done:
                chunk = running.pop(future)
                if _error_of(future) is None:
                    job.record(chunk, future.result().values)
    finally:
        for future in () if isinstance(executor, LocalPool) else running:
            future.cancel()
    return not running and all(_try_alone(job, executor, place) for place in job.left())


def _try_alone(job: _Job, executor: Executor, place: int) -> bool:
    """A dead worker takes innocent items with it. Only one that fails again, all alone, is to blame."""
    if not _some_done([future := _send(executor, job.task([place]))], executor):
        return False
    if (error := _error_of(future)) is None:
        job.record([place], future.result().values)
    elif _some_done([probe := _send(executor, int)], executor) and _error_of(probe) is None:
        reason = _message(error).partition("\n")[0].partition(". ")[0]
        job.record([place], [Failure(f"its worker died, or could not exchange it ({reason})")])
    return place in job.results


def _some_done(futures: Iterable[Future[Any]], executor: Executor) -> list[Future[Any]]:
    """Wait for one or more of the futures. None of them, if the cluster has gone."""
    while True:
        wait(futures, timeout=1, return_when=FIRST_COMPLETED)
        done = [future for future in futures if future.done()]
        if done or (isinstance(executor, Cluster) and executor.deserted()):
            return done


def _error_of(future: Future[Any]) -> BaseException | None:
    return RuntimeError("cancelled") if future.cancelled() else future.exception()
