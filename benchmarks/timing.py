"""Timing rivals fairly on a machine that may be busy: in turns, keeping each one's best."""

import multiprocessing
import os
import platform
import time
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

clock = time.perf_counter


class Timed(NamedTuple):
    seconds: float
    result: Any


def best_of(rivals: Mapping[str, Callable[[], Any]], rounds: int = 5, warm: bool = True) -> dict[str, Timed]:
    """Each rival's best time and last result. With `warm`, an untimed round compiles and imports first."""
    best = {name: Timed(float("inf"), run() if warm else None) for name, run in rivals.items()}
    for _ in range(rounds):
        for name, run in rivals.items():
            start = clock()
            result = run()
            best[name] = Timed(min(best[name].seconds, clock() - start), result)
    return best


def capped(function: Callable[..., Any], *arguments: Any, seconds: float, gigabytes: float = 12) -> Any:
    """Call a module-level function in a new process. None if it passes either cap, or dies."""
    context = multiprocessing.get_context("spawn")
    receiver, sender = context.Pipe(duplex=False)
    process = context.Process(target=_within, args=(sender, gigabytes, function, arguments))
    process.start()
    sender.close()
    try:
        return receiver.recv() if receiver.poll(seconds) else None
    except EOFError:
        return None
    finally:
        process.kill()
        process.join()


def _within(sender: Any, gigabytes: float, function: Callable[..., Any], arguments: tuple) -> None:
    if platform.system() == "Linux":
        import resource

        resource.setrlimit(resource.RLIMIT_AS, (int(gigabytes * 2**30),) * 2)
    sender.send(function(*arguments))


def hardware() -> str:
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    name = next((line.split(":")[1].strip() for line in lines if line.startswith("model name")), None)
    return f"{name or platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}"


def duration(seconds: float) -> str:
    size, unit = (1, "s") if seconds >= 1 else (1e-3, "ms") if seconds >= 1e-3 else (1e-6, "µs")
    return f"{float(f'{seconds / size:.3g}'):g} {unit}"
