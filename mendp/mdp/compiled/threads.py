"""Sharing a pass over a large model among threads."""

import os
import threading
import time
from collections.abc import Callable
from itertools import pairwise
from typing import Any

ENTRIES_PER_THREAD = 400_000  # About 0.4 ms of work, several times what starting a thread costs.
MAX_THREADS = 8  # The passes are bound by memory, which more threads do not widen.
# Seconds that threads may lose, on balance, before we conclude that the other cores are busy. One slow pass
# says little, and what they once saved counts only up to a limit.
PATIENCE, MAX_CREDIT = 0.01, 0.05
REST = 3.0  # Seconds without threads after that.

_resting_until, _credit = 0.0, PATIENCE


def in_shares(function: Callable[..., Any], count: int, entries: int, *arguments: Any) -> list[Any]:
    """Call `function(*arguments, start, stop)` on shares of `range(count)`, and list the results in order.

    No thread outlives the call, so the process can be forked afterwards.
    """
    global _resting_until, _credit
    shares = min(entries // ENTRIES_PER_THREAD, MAX_THREADS)
    if shares < 2 or (shares := min(shares, _cores())) < 2 or time.perf_counter() < _resting_until:
        return [function(*arguments, 0, count)]
    function(*arguments, 0, 0)  # Compiles it here, where an error or an interrupt reaches the caller.
    ranges = list(pairwise(count * share // shares for share in range(shares + 1)))
    results: list[Any] = [None] * shares

    def run(share: int) -> None:
        results[share] = function(*arguments, *ranges[share])

    threads = [threading.Thread(target=run, args=(share,)) for share in range(1, shares)]
    began = time.perf_counter()
    for thread in threads:
        thread.start()
    worked = time.thread_time()
    run(0)
    alone = shares * (time.thread_time() - worked)
    for thread in threads:
        thread.join()
    _credit = min(_credit + alone - (time.perf_counter() - began), MAX_CREDIT)
    if _credit < 0:
        _resting_until, _credit = time.perf_counter() + REST, PATIENCE
    return results


def _cores() -> int:
    """The cores this process may use. Worker pools set the variables to keep their workers to one."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    limits = (os.environ.get(name, "") for name in ("NUMBA_NUM_THREADS", "OMP_NUM_THREADS"))
    return min([cores, *(int(limit) for limit in limits if limit.isdecimal())])
