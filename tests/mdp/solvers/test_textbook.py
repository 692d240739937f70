"""Textbook models that are not age chains: badly conditioned ones, and those with an order to be found."""

from fractions import Fraction

import numpy as np
import pytest

from benchmarks import engine_families as more
from benchmarks import engine_textbook as book
from mendp import mdp
from mendp.mdp.solvers.error_bounds import error_bound
from tests.mdp import exact
from tests.mdp.oracle import distance


def assert_optimal(model, solution, factor=None):
    """The optimality equation, by scipy's product."""
    weight = 1 if factor is None else factor**model.duration
    q = model.cost + weight * (model.transition @ solution.values) - solution.values[model.state]
    q -= 0 if factor else solution.gain[0] * model.duration
    chosen, scale = (
        np.searchsorted(model.state, np.arange(model.n_states)) + solution.policy,
        np.ptp(solution.values),
    )
    assert max(-q.min(), np.abs(q[chosen]).max()) < 1e-12 * scale


def test_bad_policies_on_the_way_do_no_harm():
    assert mdp.solve_total(mdp.MDP(*book.queue(300)), [0]).values[1] == pytest.approx(77.734694, abs=1e-6)
    maze = mdp.MDP(*book.maze(30, seed=1))
    assert mdp.solve_total(maze, [maze.n_states - 1]).values[0] == pytest.approx(72.358031, abs=1e-6)
    assert mdp.solve(mdp.MDP(*book.queue(300, 0.25, 6000))).gain == pytest.approx(421.883588, abs=1e-6)


@pytest.mark.parametrize("size", [100, 250, 3000])
@pytest.mark.parametrize(("arrival", "effort"), [(0.25, 6000), (0.3, 60), (0.35, 20_000)])
def test_queues_that_may_drift_away(size, arrival, effort):
    model = mdp.MDP(*book.queue(size, arrival, effort))
    assert_optimal(model, average := mdp.solve(model))
    assert average.error_bound < 1e-8 * average.gain[0]
    total = mdp.solve_total(model, [0])
    assert mdp.bellman(model, total.values)[0][1:] == pytest.approx(total.values[1:], rel=1e-12)


@pytest.mark.parametrize(("arm", "onward"), [(20, 0.5), (300, 0.8), (990, 0.5), (999, 0.9)])
def test_a_chain_that_all_but_never_ends(arm, onward):
    solution = mdp.solve(mdp.MDP(*book.two_arms(arm, onward)))
    assert abs(Fraction(solution.gain[arm]) - Fraction(0.7)) <= solution.error_bound < 1e-9


def test_a_choice_that_no_double_can_see():
    """From the middle, one more try saves only 0.8 ** 200 of a sure 0.8, yet trying for ever costs 0.7."""
    state, cost, matrix = book.two_arms(200, 0.8)
    sure = np.zeros(401)
    sure[[0, -1]] = 0.8, 0.2
    model = mdp.MDP([200, *state], [0, *cost], np.vstack([sure, matrix.toarray()]))
    solution = mdp.solve(model)
    assert solution.policy[200] == 1
    assert abs(solution.gain[200] - 0.7) <= solution.error_bound < 1e-9


def test_a_total_cost_against_the_drift():
    x = np.arange(60)
    up, down = np.minimum(x + 1, 59), np.maximum(x - 1, 0)
    model = mdp.MDP(*book.from_actions(60, [(1 + 9 * p * x, [(p, down), (1 - p, up)]) for p in (0.2, 0.25)]))
    solution = mdp.solve_total(model, [0])
    truth = exact.optimum(exact.until(exact.rows_of(model), {0})[0])[1]
    assert distance(solution.values, truth) <= solution.error_bound < 1e-9 * truth[-1]


def test_values_beyond_the_largest_double_are_refused():
    with pytest.raises(mdp.ConvergenceError):
        mdp.solve(mdp.MDP(*book.two_arms(160, 0.001)))


@pytest.mark.parametrize("factor", [None, 0.95])
@pytest.mark.parametrize("make", [lambda: book.two_ages(70), lambda: more.clocks(50)])
def test_an_almost_ordered_model_takes_few_policies_however_it_is_numbered(make, factor):
    arrays, numbers = more.shuffled(make())
    plain, other = (mdp.solve(mdp.MDP(*each), factor) for each in (make(), arrays))
    assert_optimal(other.model, other, factor)
    assert max(plain.iterations, other.iterations) <= 10
    assert other.values[numbers] == pytest.approx(plain.values, rel=1e-10, abs=1e-10)


@pytest.mark.parametrize("factor", [None, 0.999])
@pytest.mark.parametrize(
    "make",
    [
        lambda: book.tandem(30),
        lambda: book.maze(30),
        lambda: book.inventory(150),
        lambda: book.deterioration(200),
        lambda: book.components(3, 10),
        lambda: book.savings(100),
        lambda: more.garnet(1000),
        lambda: more.gridworld(30),
        lambda: more.population(2000),
        lambda: more.clusters(1000),
    ],
)
def test_other_families(make, factor):
    model = mdp.MDP(*make())
    assert_optimal(model, solution := mdp.solve(model, factor), factor)
    assert solution.error_bound < 1e-8 * max(np.abs(solution.values if factor else solution.gain).max(), 1)


def test_sweeps_in_the_wrong_order_do_not_creep(monkeypatch):
    monkeypatch.setattr("mendp.mdp.solvers.inexact_policy_iteration.model_order", lambda s: s.first[:-1] // 4)
    assert mdp.solve(mdp.MDP(*book.two_ages(150))).iterations < 30


@pytest.mark.parametrize("factor", [None, 0.99])
def test_the_bound_of_a_wrong_answer_holds(factor):
    solution = mdp.solve(mdp.MDP(*book.queue(200)), factor)
    system, answer = solution._system, solution._answer._replace(bound=np.inf)
    shifted = answer._replace(gain=answer.gain + 1e-3)
    assert error_bound(system, shifted, 0.0) >= 1e-3 / (system.rate or 1)
    lazy = answer._replace(policy=system.first[:-1])
    cost = mdp.evaluate(solution.model, [0] * 200, factor)
    loss = (cost.values - solution.values if factor else cost.gain - solution.gain).max()
    assert error_bound(system, lazy, 0.0) >= loss > 1


def test_the_occupation_of_a_long_queue_and_of_a_large_random_chain():
    shares = mdp.occupation(mdp.MDP(*book.queue(3000)), [0] * 3000)
    assert shares[-50:] == pytest.approx((2 / 3) ** np.arange(50)[::-1] / 3, rel=1e-10)
    assert mdp.occupation(mdp.MDP(*book.two_arms(300, 0.8)), [0] * 601, start=300)[0] == pytest.approx(0.7)
    chain = mdp.MDP(*more.garnet(20_000, 1, 3))
    shares = mdp.occupation(chain, [0] * 20_000)
    assert np.abs(shares @ chain.transition - shares).sum() < 1e-12
