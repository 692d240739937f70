"""A start, a time limit and the progress display."""

import itertools
import pickle

import numpy as np
import pytest

from benchmarks.engine_families import clocks, garnet
from benchmarks.engine_models import age_chain
from benchmarks.engine_textbook import maze, queue, tandem, two_arms
from mendp import mdp


@pytest.mark.parametrize(
    ("make", "method", "factor"),
    [
        (lambda: age_chain(3000), "auto", None),
        (lambda: clocks(30), "auto", None),
        (lambda: tandem(25), "pi", 0.99),
        (lambda: garnet(300, 3, 5), "mpi", 0.99),
        (lambda: garnet(300, 3, 5), "vi", None),
    ],
)
def test_a_start_saves_work_and_a_bad_one_changes_nothing(make, method, factor):
    model = mdp.MDP(*make())
    cold = mdp.solve(model, factor, method)
    kept = cold.values.copy()
    bad = mdp.Start(np.zeros(model.n_states, int), -100 * cold.values, 50.0)
    for start in cold, mdp.Start(values=cold.values, gain=cold.gain), bad:
        warm = mdp.solve(model, factor, method, start=start)
        assert warm.values == pytest.approx(kept, rel=1e-9, abs=1e-9)
        assert start is bad or warm.iterations < cold.iterations
    assert np.array_equal(cold.values, kept)


@pytest.mark.parametrize(
    "option",
    [
        {"start": [0, 1]},
        {"start": mdp.Start()},
        {"start": mdp.Start(policy=[0])},
        {"start": mdp.Start(policy=[9] * 5)},
        {"start": mdp.Start(values=[np.nan] * 5)},
        {"start": mdp.Start(values=[0] * 5, gain="high")},
        {"time_limit": 0},
        {"time_limit": "1"},
        {"progress": "yes"},
    ],
)
def test_bad_options_are_named(option):
    with pytest.raises(mdp.ModelError, match=next(iter(option))):
        mdp.solve(mdp.MDP(*queue(5)), **option)


@pytest.fixture
def ticks(monkeypatch):
    """Each reading of the solve's clock is one second later."""
    clock = type("Clock", (), {"perf_counter": itertools.count().__next__})
    monkeypatch.setattr("mendp.mdp.solvers.settings.time", clock)


@pytest.mark.parametrize("method", ["auto", "pi", "vi", "mpi", "lp"])
def test_every_method_keeps_the_time_limit(ticks, method):
    with pytest.raises(mdp.TimeLimitError, match=r"time limit of 1\.5 s"):
        mdp.solve(mdp.MDP(*tandem(15)), 0.99, method, time_limit=1.5)


def test_a_solve_goes_on_from_where_its_time_ran_out(ticks):
    model = mdp.MDP(*maze(40))
    whole = mdp.solve_total(model, ends := [model.n_states - 1])
    with pytest.raises(mdp.ConvergenceError) as caught:
        mdp.solve_total(model, ends, time_limit=2.5)
    rest = mdp.solve_total(model, ends, start=pickle.loads(pickle.dumps(caught.value)).start)
    assert rest.iterations < whole.iterations
    assert rest.values == pytest.approx(whole.values, rel=1e-12)


def test_the_proof_keeps_the_time_limit(ticks):
    """A solve that has to be split gives no start, until only its proof is left."""
    model = mdp.MDP(*two_arms(20, 0.5))
    for seconds in itertools.count(1):
        with pytest.raises(mdp.TimeLimitError) as caught:
            mdp.solve(model, time_limit=seconds)
        if caught.value.start:
            break
    assert caught.value.start.gain[20] == pytest.approx(0.7)


@pytest.mark.parametrize("method", ["pi", "vi", "mpi"])
def test_progress_shows_the_bound_closing(monkeypatch, method):
    monkeypatch.setattr("mendp.mdp.solvers.settings.REPORT_SHARE", np.inf)
    reports = []
    solution = mdp.solve(mdp.MDP(*tandem(20)), 0.9, method, progress=reports.append)
    bounds = [report.error_bound for report in reports]
    assert bounds[:-1] == sorted(bounds[:-1], reverse=True) and 1e-3 < bounds[0] < np.inf
    assert bounds[-1] == solution.error_bound < 1e-8


def test_the_display_goes_to_standard_error(capsys):
    mdp.solve(mdp.MDP(*queue(200)), progress=True)
    out, err = capsys.readouterr()
    assert not out and err.startswith("iteration 1,") and "error at most" in err.splitlines()[-1]
