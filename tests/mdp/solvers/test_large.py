"""Models large enough for each of the methods that "auto" chooses among."""

import multiprocessing
import sys

import numpy as np
import pytest
from scipy import sparse

from benchmarks.engine_models import age_chain, chain_factor, random_model
from mendp import mdp
from mendp.mdp.compiled import threads


def bellman_error(arrays, solution, factor):
    q = (
        arrays.cost
        + (factor or 1) * (arrays.transition @ solution.values)
        - (0 if factor else solution.gain[0])
    )
    q = q.reshape(-1, arrays.n_actions)
    chosen = q[np.arange(len(q)), solution.policy]
    return max(np.abs(chosen - solution.values).max(), (chosen - q.min(axis=1)).max())


@pytest.mark.parametrize("factor", [None, chain_factor(20_000)])
def test_an_age_chain_is_solved_in_a_few_sweeps_however_it_is_numbered(factor):
    chain = age_chain(20_000)
    numbers = np.random.default_rng(0).permutation(20_000)
    shuffled = mdp.MDP(numbers[chain.state], chain.cost, chain.transition[:, np.argsort(numbers)])
    solution = mdp.solve(mdp.MDP(*chain), factor)
    assert bellman_error(chain, solution, factor) < 1e-12
    for method in "auto", "vi":
        other = mdp.solve(shuffled, factor, method)
        assert other.iterations < 25
        np.testing.assert_allclose(other.values[numbers], solution.values, rtol=1e-10, atol=1e-11)


@pytest.mark.parametrize("factor", [None, 0.99])
@pytest.mark.parametrize(("method", "used"), [("auto", "mpi"), ("pi", "pi"), ("vi", "vi")])
def test_a_model_that_mixes_fast(method, used, factor, monkeypatch):
    monkeypatch.delattr("mendp.mdp.linear.direct.factorise")  # It would fill in.
    arrays = random_model(3000, 4, 5)
    solution = mdp.solve(mdp.MDP(*arrays), factor, method)
    assert solution.method == used
    assert bellman_error(arrays, solution, factor) < 1e-12


def test_threads_change_nothing(monkeypatch):
    arrays = random_model(3000, 4, 5)
    alone = mdp.solve(mdp.MDP(*arrays), 0.99, tolerance=1e-6)
    monkeypatch.setattr(threads, "ENTRIES_PER_THREAD", 100)
    monkeypatch.setattr(threads, "REST", 0)
    monkeypatch.setattr(threads, "_resting_until", 0)
    monkeypatch.setattr(threads, "_cores", lambda: 3)
    assert np.array_equal(mdp.solve(mdp.MDP(*arrays), 0.99, tolerance=1e-6).values, alone.values)
    arrays.transition.data[-1] = 2
    with pytest.raises(mdp.ModelError, match="state 2999, action 3"):
        mdp.MDP(*arrays)


def test_a_walk_that_mixes_slowly_goes_to_policy_iteration():
    n = 3000
    walk = sparse.diags_array([0.5, 0.5], offsets=[-1, 1], shape=(n, n)).tolil()
    walk[0, 0] = walk[-1, -1] = 0.5
    model = mdp.MDP(range(n), np.arange(n), walk)
    solution = mdp.solve(model)
    assert solution.method == "pi"
    assert np.abs(solution.gain - (n - 1) / 2).max() <= solution.error_bound < 1e-6
    assert mdp.occupation(model, solution.policy) == pytest.approx(1 / n, rel=1e-9)


def test_many_absorbing_states():
    n = 5000
    rates = np.random.default_rng(0).random(n)
    targets = np.column_stack([np.arange(n), np.maximum(np.arange(n) - 1, 0)]).ravel()
    model = mdp.MDP(
        np.arange(2 * n) // 2, np.repeat(rates, 2), (np.ones(2 * n), targets, np.arange(2 * n + 1))
    )
    assert mdp.solve(model).gain == pytest.approx(np.minimum.accumulate(rates), abs=1e-14)


@pytest.mark.parametrize("seed", range(4))
def test_value_iteration_on_a_drifting_multichain_model(seed):
    rng, n = np.random.default_rng(seed), 60
    state = np.arange(2 * n) // 2
    targets = np.clip(state[:, None] + rng.integers(-1, 4, (2 * n, 2)), 0, n - 1)
    transition = np.full(4 * n, 0.5), targets.ravel(), np.arange(2 * n + 1) * 2
    model = mdp.MDP(state, rng.integers(0, 5, 2 * n), transition)
    assert mdp.solve(model, method="vi").gain == pytest.approx(mdp.solve(model).gain, abs=1e-11)


def first_value():
    return mdp.solve(mdp.MDP(*random_model(3000, 4, 5)), 0.99).values[0]


@pytest.mark.skipif("fork" not in multiprocessing.get_all_start_methods(), reason="needs fork")
@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_a_forked_worker_can_use_threads_after_its_parent(monkeypatch):
    monkeypatch.setattr(threads, "ENTRIES_PER_THREAD", 10_000)
    monkeypatch.setattr(threads, "REST", 0)
    monkeypatch.setattr(threads, "_resting_until", 0)
    monkeypatch.setattr(threads, "_cores", lambda: 2)
    expected = first_value()
    worker = multiprocessing.get_context("fork").Process(
        target=lambda: sys.exit(int(first_value() != expected)), daemon=True
    )
    worker.start()
    worker.join(30)
    assert worker.exitcode == 0


def test_the_lp_solves_a_long_queue():
    length, rows = np.repeat(np.arange(1000), 3), np.tile(np.arange(3000), 3)
    served = np.tile([0.2, 0.35, 0.6], 1000)
    targets = np.concatenate([np.maximum(length - 1, 0), np.minimum(length + 1, 999), length])
    chances = sparse.coo_array((np.concatenate([served, np.full(3000, 0.3), 0.7 - served]), (rows, targets)))
    queue = mdp.MDP(length, length + np.tile([0, 5, 40], 1000), chances)
    assert mdp.solve(queue, method="lp").gain == pytest.approx(mdp.solve(queue, method="pi").gain, rel=1e-10)
