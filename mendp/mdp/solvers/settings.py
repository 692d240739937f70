"""What a method is told besides the system, and how it reports while it works."""

import copy
import math
import sys
import time
from collections.abc import Callable
from typing import NamedTuple

from mendp.mdp.system import Answer, System

from .residuals import residual_bound

REPORT_SHARE = 0.1  # Working out bounds for reports may take this share of the time.
REDRAW = 0.2  # Seconds between two lines of the display.


class Progress(NamedTuple):
    """How far a solve has got. `solve` hands one to its `progress` function now and then.

    Attributes
    ----------
    iterations
        Those done so far.
    seconds
        Since the solve began.
    error_bound
        The least so far, from the Bellman residuals. It is infinite until they give one. If the model had
        to be decomposed, it is that of the piece in hand.

    Examples
    --------
    >>> print(Progress(12, 3.5, 0.004))
    iteration 12, 3.5 s, error at most 0.004
    """

    iterations: int
    seconds: float
    error_bound: float

    def __str__(self) -> str:
        bound = (
            f"error at most {self.error_bound:.2g}" if self.error_bound < math.inf else "no error bound yet"
        )
        return f"iteration {self.iterations:,}, {self.seconds:.1f} s, {bound}"


class OutOfTime(Exception):
    """Internal: unlike `ConvergenceError`, it is caught by no method that has another to fall back on.

    Its arguments are the system in hand and the answer so far, or None for both.
    """


class Monitor:
    """Keeps the time limit, and reports progress. A method calls it with its answer so far."""

    def __init__(self, time_limit: float | None, progress: Callable[[Progress], object] | bool) -> None:
        self.began = self.next_report = time.perf_counter()
        self.deadline = self.began + (time_limit or math.inf)
        self.report = self._draw if progress is True else progress or None
        self.interval = REDRAW if progress is True else 0.0
        self.iterations, self.bound, self.drawn = 0, math.inf, False
        self.system: System | None = None

    def __call__(self, system: System, answer: Answer) -> None:
        if self.system is not system:
            self.system, self.bound = system, math.inf
        self.iterations, now = self.iterations + 1, time.perf_counter()
        if now > self.deadline:
            raise OutOfTime(system, answer)
        if self.report and now >= self.next_report:
            self.bound = min(self.bound, residual_bound(system, answer))
            self.next_report = now + max((time.perf_counter() - now) / REPORT_SHARE, self.interval)
            self.report(self.progress(self.bound))

    def clock(self) -> "Monitor":
        """One with the same deadline that reports nothing, for the solves that follow an answer."""
        silent = copy.copy(self)
        silent.report = None
        return silent

    def seconds_left(self) -> float:
        return max(self.deadline - time.perf_counter(), 0.0)

    def progress(self, bound: float) -> Progress:
        return Progress(self.iterations, time.perf_counter() - self.began, bound)

    def close(self) -> None:
        if self.drawn and sys.stderr.isatty():
            print(file=sys.stderr)

    def _draw(self, progress: Progress) -> None:
        """One line that is redrawn in a terminal. A log gets lines at ever longer intervals."""
        terminal, self.drawn = sys.stderr.isatty(), True
        print(f"\r{progress}\x1b[K" if terminal else f"{progress}\n", end="", file=sys.stderr, flush=True)
        self.interval = REDRAW if terminal else max(REDRAW, progress.seconds / 4)


class Settings(NamedTuple):
    """`start` is where a method may begin. Its `policy`, or else its `relative`, may be empty."""

    tolerance: float | None = None
    max_iterations: int | None = None
    start: Answer | None = None
    monitor: Monitor | None = None
    residual: float = 0.0  # If positive, a Bellman residual that is small enough in any state.
    may_cut: bool = True  # Whether policy iteration may evaluate on cut states.
    reduction_work: float = 0.0  # The multiplications that state reduction may take before GMRES is tried.

    def report(self, system: System, answer: Answer) -> None:
        """Called at each iteration. Raises `OutOfTime` once the time limit has passed."""
        if self.monitor:
            self.monitor(system, answer)

    def keep_time(self) -> None:
        """Called within a long iteration. Raises `OutOfTime` once the time limit has passed."""
        if self.monitor and not self.monitor.seconds_left():
            raise OutOfTime(None, None)


DEFAULTS = Settings()
