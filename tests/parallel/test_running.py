import json
import os
import signal
import socket
import subprocess
import sys
import threading
import time
import warnings
from concurrent.futures import BrokenExecutor, ThreadPoolExecutor
from types import SimpleNamespace

import psutil
import pytest

import mendp
from mendp.parallel import executors
from mendp.parallel import running as parallel
from mendp.parallel.executors import executor_for
from mendp.parallel.running import Failure, run_many
from tests import cases

# Dask serves its health pages even without a dashboard, and on every interface unless it is told.
LOOPBACK = {
    "host": "127.0.0.1",
    "protocol": "tcp://",
    "processes": False,
    "worker_dashboard_address": "127.0.0.1:0",
    "dashboard_address": None,
    "scheduler_kwargs": {"dashboard": False, "dashboard_address": "127.0.0.1:0"},
}
# Seconds to wait for what is sure to come, however busy the machine.
PATIENT = 120


def worker_of(cluster):
    options = "--nthreads 1 --no-nanny --no-dashboard --host 127.0.0.1 --dashboard-address 127.0.0.1:0"
    command = [sys.executable, "-m", "distributed.cli.dask_worker", cluster.scheduler_address]
    return subprocess.Popen([*command, *options.split()], stderr=subprocess.DEVNULL)


def test_small_work_stays_here_in_order_and_an_error_costs_one_item():
    seen = []
    results = run_many(lambda x: (os.getpid(), 6 / x), [1, 0, 3], progress=lambda *count: seen.append(count))
    assert results == [(os.getpid(), 6), Failure("ZeroDivisionError: division by zero"), (os.getpid(), 2)]
    assert seen == [(0, 3), (1, 3), (2, 3), (3, 3)]
    assert run_many(abs, []) == []


def test_what_cannot_be_pickled_runs_on_threads_or_here():
    lock = threading.Lock()
    with ThreadPoolExecutor(3) as threads:
        assert run_many(lambda x: lock and -x, range(999), executor=threads) == [-x for x in range(999)]
    assert run_many(lambda x: lock and os.getpid(), range(3), workers=2) == [os.getpid()] * 3


def test_an_item_that_ends_its_worker_costs_no_other():
    unit = mendp.Unit("age", replace=6, repair=lambda age: 4 + 0 * age)
    with executors.LocalPool(1) as pool:  # as another's executor, since our own pool of one runs nothing
        one = SimpleNamespace(submit=pool.submit)
        results = run_many(
            lambda x: os._exit(1) if x == 7 else unit.changed(replace=x), range(40), executor=one
        )
    assert "worker died" in results.pop(7).message
    assert [(u.price, u.repair(1.0)) for u in results] == [(x, 4) for x in range(40) if x != 7]


def test_the_rest_is_done_here_when_an_executor_breaks():
    class Breaking(ThreadPoolExecutor):
        def submit(self, *args):
            self.count = getattr(self, "count", 0) + 1
            if self.count > 5:
                raise BrokenExecutor
            return super().submit(*args)

    lock = threading.Lock()  # spares the test a pool
    with Breaking() as executor, pytest.warns(UserWarning, match="stopped working"):
        assert run_many(lambda x: lock and -x, range(99), executor=executor) == [-x for x in range(99)]


def test_a_pool_starts_only_for_work_that_pays(monkeypatch):
    spread = []
    monkeypatch.setattr(executors.LocalPool, "width", 4)
    monkeypatch.setattr(parallel, "_spread", lambda job, pool: spread.append(len(job.left())))
    run_many(time.sleep, [0.11] * 3)
    assert not spread
    run_many(time.sleep, [0, 0.11] + [0] * 100)
    assert spread == [100]


@pytest.mark.skipif(os.name != "posix", reason="signals a process group")
def test_an_unguarded_script_runs_once_and_ctrl_c_ends_its_workers_quietly(tmp_path):
    (tmp_path / "script.py").write_text(
        "import time\n"
        "from mendp.parallel.running import run_many\n"
        "print('once', flush=True)\n"
        "try:\n"
        "    run_many(time.sleep, [0, 60, 60], workers=2, progress=lambda n, _: print(n, flush=True))\n"
        "except KeyboardInterrupt:\n"
        "    print('stopped')\n"
    )
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    restore = lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)  # noqa: E731
    script = subprocess.Popen(
        [sys.executable, tmp_path / "script.py"], process_group=0, preexec_fn=restore, **pipes
    )
    assert [script.stdout.readline() for _ in range(3)] == ["once\n", "0\n", "1\n"]
    assert len(psutil.Process(script.pid).children()) >= 2
    os.killpg(script.pid, signal.SIGINT)
    assert script.communicate(timeout=PATIENT) == (
        "stopped\n",
        "",
    )  # the pipes close when every worker has gone


@pytest.mark.parametrize("arguments", [{"workers": 0}, {"workers": 1.5}, {"executor": 3}])
def test_bad_arguments_are_refused(arguments):
    with pytest.raises(mendp.InputError):
        run_many(abs, [1], **arguments)


@pytest.mark.skipif(os.name != "posix", reason="kills a process by a signal")
def test_a_dask_worker_lost_mid_run_changes_no_result(run, monkeypatch):
    """One worker is a process, which is killed after its first solve. The other shares our imports."""
    distributed = pytest.importorskip("distributed")
    monkeypatch.setattr(executors, "CONNECT_SECONDS", PATIENT)
    unit, ratios = mendp.load(cases.path("tT-average")), [4 + x / 10 for x in range(16)]
    words = ["sweep", cases.path("tT-average"), "--vary", "repair=5,6", "--json"]
    ours, done_there = os.getpid(), []

    def solved(repair):
        if os.getpid() != ours:
            if done_there:
                os.kill(os.getpid(), signal.SIGKILL)
            done_there.append(repair)
        return mendp.solve(unit.changed(repair=repair)).to_dict()

    with distributed.LocalCluster(n_workers=1, threads_per_worker=1, **LOOPBACK) as cluster:
        doomed = worker_of(cluster)
        try:
            cluster.wait_for_workers(2, timeout=PATIENT)
            remote = run(*words, "--scheduler", cluster.scheduler_address)
            with executor_for(scheduler=cluster.scheduler_address) as executor, warnings.catch_warnings():
                warnings.filterwarnings("error", "the executor stopped")  # the cluster itself must finish
                results = run_many(solved, ratios, executor=executor)
            assert doomed.wait(PATIENT) == -signal.SIGKILL
        finally:
            doomed.kill()
            doomed.wait()
    assert results == [solved(repair) for repair in ratios]
    assert json.loads(remote.stdout) == json.loads(run(*words).stdout)


def test_a_scheduler_that_is_away_or_idle_gets_one_message(run, monkeypatch):
    distributed = pytest.importorskip("distributed")
    monkeypatch.setattr(executors, "PATIENCE_SECONDS", 0.1)
    monkeypatch.setattr(executors, "CONNECT_SECONDS", PATIENT)
    words = ["sweep", cases.path("tT-average"), "--vary", "repair=3,5", "--scheduler"]
    with distributed.LocalCluster(n_workers=0, **LOOPBACK) as cluster:
        assert "has no workers" in run(*words, cluster.scheduler_address).stderr
    monkeypatch.setattr(executors, "CONNECT_SECONDS", 0.2)
    with socket.socket() as ours:  # bound, so that nothing else can be there, but not listening
        ours.bind(("127.0.0.1", 0))
        result = run(*words, f"tcp://127.0.0.1:{ours.getsockname()[1]}")
    assert (result.exit_code, result.stderr.count("\n")) == (2, 1)
    assert "cannot reach" in result.stderr


def test_a_worker_with_other_software_gets_one_message(run):
    distributed = pytest.importorskip("distributed")
    differences = {
        "sys.modules['mendp'] = None": "cannot import mendp",
        "sys.modules['mendp'] = types.SimpleNamespace(__path__=json.__path__)": "another version of mendp",
        "distributed.versions.get_system_info = lambda: {'python': '3.99.0.final.0'}": "runs Python 3.99",
    }
    words = ["sweep", cases.path("tT-average"), "--vary", "repair=3,5", "--scheduler"]
    with (
        distributed.LocalCluster(n_workers=0, **LOOPBACK) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
        worker_of(cluster) as worker,
        warnings.catch_warnings(),
    ):
        warnings.simplefilter("error", distributed.versions.VersionMismatchWarning)
        try:
            cluster.wait_for_workers(1, timeout=PATIENT)
            for difference, message in differences.items():
                client.run(exec, f"import distributed.versions, json, sys, types; {difference}", {})
                done = run(*words, cluster.scheduler_address)
                assert (done.exit_code, done.stderr.count("\n")) == (2, 1)
                assert message in done.stderr
        finally:
            worker.kill()
