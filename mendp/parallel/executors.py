"""Where many solves run: a pool of local processes, or a Dask cluster."""

import logging
import os
import signal
import sys
import threading
import time
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, Executor, Future
from contextlib import ExitStack, contextmanager
from typing import Any

import loky

from mendp.extras import require
from mendp.models import InputError
from mendp.models.errors import shown

MAX_WORKERS = 1024
CONNECT_SECONDS = 3.0
# How long a cluster may be without workers. A nanny restarts a lost one well within this.
PATIENCE_SECONDS = 15.0
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


class LocalPool(Executor):
    """Processes that start when first needed, and again after one has died.

    They are loky's, which neither fork this process nor run its main script again.
    """

    def __init__(self, workers: int | None = None) -> None:
        if workers is not None and not (hasattr(workers, "__index__") and 1 <= workers <= MAX_WORKERS):
            raise InputError(f"workers must be a whole number from 1 to {MAX_WORKERS}, not {shown(workers)}")
        self.workers = workers
        self._pool: Any = None

    @property
    def width(self) -> int:
        """The processes asked for, or else the cores that this process and its container may use."""
        return self.workers or loky.cpu_count()

    @property
    def started(self) -> bool:
        return self._pool is not None

    def submit(self, fn: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        if self._pool is not None:
            try:
                return self._pool.submit(fn, *args, **kwargs)
            except BrokenExecutor:
                self.shutdown()
        with _children_ignoring_interrupts():
            self._pool = loky.ProcessPoolExecutor(
                self.width, initializer=_follow, initargs=(os.getpid(),), env=_ONE_THREAD
            )
            return self._pool.submit(fn, *args, **kwargs)

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        """End the processes at once, whatever they are doing."""
        pool, self._pool = self._pool, None
        if pool is not None:
            pool.shutdown(wait=wait, kill_workers=True)


class Cluster(Executor):
    """A Dask client as an executor. Dask itself reruns the tasks of a worker that is lost."""

    def __init__(self, client: Any) -> None:
        _check_software(client)
        self._client, self._executor = client, client.get_executor(pure=False)
        self._last_staffed = time.monotonic()
        self.width = max(1, sum(client.nthreads().values()))

    def submit(self, fn: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        return self._executor.submit(fn, *args, **kwargs)

    def deserted(self) -> bool:
        """Whether to stop waiting. Left to itself, Dask waits for new workers for ever."""
        if self._client.status == "running" and self._client.nthreads():
            self._last_staffed = time.monotonic()
        return time.monotonic() - self._last_staffed > PATIENCE_SECONDS


@contextmanager
def executor_for(workers: int | None = None, scheduler: str | None = None) -> Iterator[Executor]:
    """An executor for any number of calls of `run_many`: the Dask scheduler at an address, or local cores.

    Raises `InputError` if the scheduler does not answer, has no workers, or they run another Python or mendp.
    """
    if scheduler is None:
        with LocalPool(workers) as pool:
            yield pool
        return
    if workers is not None:
        raise InputError("give workers or a scheduler, not both: a cluster has its own workers")
    distributed = require("distributed", "cluster")
    with ExitStack() as stack:
        # Dask logs a traceback for each failure that it also raises, or that we recover from.
        logger = logging.getLogger("distributed.client")
        stack.callback(logger.setLevel, logger.level)
        logger.setLevel(logging.CRITICAL + 1)
        client = stack.enter_context(_connect(distributed, scheduler))
        try:
            client.wait_for_workers(1, timeout=PATIENCE_SECONDS)
        except TimeoutError:
            idle = f"the Dask scheduler at {scheduler} has no workers"
            raise InputError(f"{idle}. Start some with: dask worker {scheduler}") from None
        yield Cluster(client)


def _connect(distributed: Any, address: str) -> Any:
    try:
        if not distributed.comm.get_address_host_port(address)[1]:
            raise ValueError("no port")
        with warnings.catch_warnings():  # It is a table, and `_check_software` says what matters in a line.
            warnings.simplefilter("ignore", distributed.versions.VersionMismatchWarning)
            return distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except Exception as error:  # each transport has errors of its own
        raise InputError(
            f"cannot reach a Dask scheduler at {shown(address)}. Check that one is running there, and"
            " write its address as tcp://HOST:PORT"
        ) from error


def _check_software(client: Any) -> None:
    """Functions travel as bytecode, which another Python misreads, and another mendp gives other numbers."""

    def source_digest() -> str:
        """Nested, so that it travels whole. Two checkouts can differ under one version number."""
        import hashlib
        import pathlib

        files = pathlib.Path(__import__("mendp").__path__[0]).rglob("*.py")
        return hashlib.sha256(repr(sorted(file.read_text("utf-8") for file in files)).encode()).hexdigest()

    cluster, ours = f"the Dask cluster at {client.scheduler.address}", "{}.{}".format(*sys.version_info)
    versions = client.get_versions()
    for node in (versions["scheduler"], *versions["workers"].values()):
        if (theirs := ".".join(node["host"]["python"].split(".")[:2])) != ours:
            raise InputError(f"{cluster} runs Python {theirs}, and this is {ours}: use one version for both")
    try:
        digests = set(client.run(source_digest).values())
    except Exception as error:  # whatever a worker raised
        reason = " ".join(f"{type(error).__name__}: {error}".split())
        raise InputError(
            f"a worker of {cluster} cannot import mendp ({reason}): install it on every worker"
        ) from None
    if digests - {source_digest()}:
        raise InputError(f"a worker of {cluster} has another version of mendp: install this one on them all")


@contextmanager
def _children_ignoring_interrupts() -> Iterator[None]:
    """Ctrl-C goes to the whole process group. Only the parent should answer it, by ending the pool."""
    before = signal.getsignal(signal.SIGINT)
    if threading.current_thread() is not threading.main_thread() or before is None:
        yield
        return
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, before)


def _follow(parent: int) -> None:
    """Make a worker end with its parent, even one that was given no time to end the pool."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(1)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if os.name == "posix":
        threading.Thread(target=watch, daemon=True).start()
