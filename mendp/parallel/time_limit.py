"""Calls with a time limit. They run in a process of their own, since nothing else stops compiled code.

It is a plain subprocess, which a thread, a pool's worker and a Dask worker may all start. A pool of
loky's would not do: a Dask worker is a daemon, and `multiprocessing` lets no daemon have children.
"""

import atexit
import faulthandler
import json
import os
import pickle
import signal
import subprocess
import sys
from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar

from mendp.models import InputError

Value = TypeVar("Value")

_START = f"import json, sys; sys.path[:] = json.loads(sys.argv[1]); from {__name__} import _serve; _serve()"
_ANSWER = b"Answer\n"
_TIMEOUT = b"Timeout"  # How faulthandler's last words begin.
_idle: list["subprocess.Popen[bytes]"] = []


class TimeLimitError(Exception):
    """A call was stopped at its time limit."""


def call_within(seconds: float, function: Callable[[], Value], prepare: Callable[[], object]) -> Value:
    """What `function` returns or raises, or `TimeLimitError` if it takes longer than `seconds`.

    A new process first calls `prepare`, off the clock, to import and compile what `function` needs.
    It is then kept for the next call, until `end_idle_processes`.
    """
    import cloudpickle

    try:
        request = cloudpickle.dumps((seconds, function, prepare))
    except Exception as error:  # it holds a lock, an open file or the like
        raise InputError(f"a time limit needs functions that can go to another process: {error}") from None
    try:
        process = _idle.pop()
    except IndexError:
        command = [sys.executable, "-P", "-c", _START, json.dumps([*map(str, sys.path)])]
        process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
    assert process.stdin is not None and process.stdout is not None
    try:
        process.stdin.write(request)
        process.stdin.flush()
        if (line := process.stdout.readline()).startswith(_TIMEOUT):
            raise TimeLimitError(f"stopped at the time limit of {seconds:g} s")
        if line != _ANSWER:
            raise ChildProcessError("the process that ran it died")
        value, failure = pickle.load(process.stdout)
    except BaseException:
        _end(process)
        raise
    _idle.append(process)
    if failure is not None:
        raise failure
    return value


@atexit.register
def end_idle_processes() -> None:
    """End the processes that wait for another call. They also end when their parent does."""
    with suppress(IndexError):
        while True:
            _end(_idle.pop())


def _end(process: "subprocess.Popen[bytes]") -> None:
    with suppress(BrokenPipeError), process:
        process.kill()


def _serve() -> None:
    """Answer requests until the parent closes the pipe."""
    import cloudpickle

    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the parent to answer.
    requests, answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)  # What a function prints must not pass for an answer.
    prepared = False
    while requests.peek(1):
        seconds, function, prepare = pickle.load(requests)
        if not prepared:
            with suppress(Exception):  # `function` will meet the same fault, and report it.
                prepare()
            prepared = True
        # This watchdog needs no GIL, so it ends the process whatever that is doing.
        faulthandler.dump_traceback_later(seconds, exit=True, file=answers)
        outcome: tuple[Any, Exception | None]
        try:
            outcome = function(), None
        except Exception as error:
            outcome = None, error
        faulthandler.cancel_dump_traceback_later()
        sys.stdout.flush()
        answers.write(_ANSWER + cloudpickle.dumps(outcome))
        answers.flush()
