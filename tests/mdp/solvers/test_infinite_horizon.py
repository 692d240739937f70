"""Every method against known answers, and against exact fractions on small random models."""

import json
import pickle
import subprocess
import sys
from functools import cache, partial
from pathlib import Path

import numpy as np
import pytest

from mendp import mdp
from tests.mdp import exact
from tests.mdp.oracle import distance, random_model, true_cost

METHODS = ["pi", "vi", "mpi", "lp"]
REFERENCE = sorted((Path(__file__).parents[2] / "reference" / "mdps").glob("*.json"))
DURATIONS = [(1,), (1, 2, 30), (0, 0, 1, 3)]
FACTOR = 15 / 16


@pytest.mark.parametrize("method", ["auto", *METHODS])
@pytest.mark.parametrize("path", REFERENCE, ids=lambda path: path.stem)
def test_reference_models(path, method):
    case = json.loads(path.read_text())
    model = mdp.MDP(*([pair[key] for pair in case["pairs"]] for key in ("state", "cost", "to")))
    solution = mdp.solve(model, case.get("discount_factor"), method, tolerance=1e-9)
    checked = case.keys() & {"values", "gain", "policy"}
    assert checked
    for key in checked:
        assert getattr(solution, key) == pytest.approx(case[key], abs=1e-9)


@cache
def solved_exactly(seed):
    """A model, its discount factor, its optimum if it has one, and the true cost of any policy."""
    model, factor = random_model(seed, DURATIONS[seed % 3]), FACTOR if seed % 5 < 2 else None
    try:
        optimum = exact.optimum(exact.rows_of(model, factor))[factor is not None]
    except exact.IllPosed:
        optimum = None
    return model, factor, optimum, cache(partial(true_cost, model, factor=factor))


@pytest.mark.parametrize("method", METHODS)
def test_random_models_against_exact_fractions(method):
    varying = 0
    for seed in range({"mpi": 100, "lp": 50}.get(method, 300)):
        model, factor, optimum, cost_of = solved_exactly(seed)
        if optimum is None:
            with pytest.raises(mdp.ModelError):
                mdp.solve(model, factor, method)
            continue
        solution = mdp.solve(model, factor, method)
        found, policy = solution.values if factor else solution.gain, tuple(solution.policy)
        error = max(distance(found, optimum), distance(found, cost_of(policy)))
        assert error <= solution.error_bound < 1e-9, seed
        if not factor:
            assert distance(solution.bias, cost_of(policy, bias=True)) < 1e-9, seed
            varying += len(set(optimum)) > 1
    assert varying


@pytest.mark.parametrize("method", ["vi", "mpi"])
@pytest.mark.parametrize("tolerance", [3, 1e-2, 1e-6])
def test_a_loose_answer_is_within_its_bound(method, tolerance):
    errors = []
    for seed in range(0, 300, 15):
        model, factor, optimum, cost_of = solved_exactly(seed)
        solution = mdp.solve(model, factor, method, tolerance)
        own = cost_of(tuple(solution.policy))
        errors.append(max(distance(solution.values, optimum), distance(solution.values, own)))
        assert errors[-1] <= solution.error_bound <= tolerance
    assert max(errors) > tolerance / 100


@pytest.mark.parametrize("method", METHODS)
def test_a_long_period(method):
    n = 12
    model = mdp.MDP(range(n), np.arange(n), np.roll(np.eye(n), 1, axis=1))
    assert mdp.solve(model, method=method).gain == pytest.approx(5.5, rel=1e-12)


@pytest.mark.parametrize("method", METHODS)
def test_a_free_loop_is_never_chosen(method):
    to = np.eye(3)[[0, 1, 0, 1, 2, 2]]
    model = mdp.MDP([0, 0, 1, 1, 1, 2], [0, 0, 0, 0, 4, 0], to)
    total = mdp.solve_total(model, terminal=[2], method=method)
    assert total.policy.tolist() == [1, 2, 0]
    assert total.values == pytest.approx([4, 4, 0])
    instant = mdp.MDP(model.state, [0, 0, 0, 0, 4, 1], to, duration=[0, 0, 0, 0, 1, 1])
    assert mdp.solve(instant, 0.5, method).values == pytest.approx([5, 5, 2])


@pytest.mark.parametrize("method", METHODS)
def test_steps_of_a_random_walk_until_absorption(method):
    n = 10
    model = mdp.build(5, lambda x: {"step": mdp.Action(1, {x - 1: 0.5, x + 1: 0.5} if 0 < x < n else {x: 1})})
    solution = mdp.solve_total(model, [0, n], method)
    assert [solution.value(x) for x in range(n + 1)] == pytest.approx([x * (n - x) for x in range(n + 1)])


@pytest.mark.parametrize("method", METHODS)
def test_a_trap_has_an_infinite_total_and_is_avoided(method):
    # State 1 is a trap, 2 cannot help risking it, and 3 can at a price.
    to = [[1, 0, 0, 0], [0, 1, 0, 0], [0.5, 0.5, 0, 0], [0, 0, 1, 0], [0.9, 0.1, 0, 0], [0.5, 0, 0, 0.5]]
    model = mdp.MDP([0, 1, 2, 3, 3, 3], [0, -1, 1, 0, 0, 7], to)
    solution = mdp.solve_total(model, [0], method)
    assert solution.values == pytest.approx([0, np.inf, np.inf, 14])
    assert solution.policy[3] == 2 and solution.error_bound < 1e-12
    assert mdp.solve_total(model, [0], method, start=solution).values[3] == pytest.approx(14)


def test_a_mask_is_not_taken_for_states_0_and_1():
    model = mdp.MDP(range(3), [1, 1, 0], np.eye(3)[[1, 2, 2]])
    for mask in [False, False, True], np.arange(3) == 2:
        with pytest.raises(mdp.ModelError, match="not mark them"):
            mdp.solve_total(model, mask)
    labelled = mdp.MDP([0, 1], [3, 0], [[0, 1], [0, 1]], states=[False, True])
    assert mdp.solve_total(labelled, [True]).value(False) == 3


def test_a_brief_step_does_not_blunt_the_bound():
    model = mdp.MDP([0, 1, 2], [0.7, 1.1, 0.3], np.eye(3)[[1, 2, 0]], [1, 1e-5, 3])
    solution = mdp.solve(model)
    assert distance(solution.gain, true_cost(model, [0] * 3)) <= solution.error_bound < 1e-14


def test_a_total_that_earns_without_limit_is_refused():
    with pytest.raises(mdp.ModelError, match=r"state 1 .* earns without limit"):
        mdp.solve_total(mdp.MDP([0, 1, 1], [0, 1, -1], np.eye(2)[[0, 0, 1]]), [0])


@pytest.mark.parametrize("method", ["pi", "vi", "lp"])
def test_a_brief_loop_beside_a_long_step(method):
    to = np.eye(2)[[1, 0, 1]]
    model = mdp.MDP([0, 1, 1], [0, 2.30700863e7, 0.1], to, [0, 2.30700793e8, 1])
    assert mdp.solve(model, method=method).gain == pytest.approx(0.1, rel=1e-14)


def test_a_brief_cycle_far_from_the_reference():
    to = np.eye(3)[[1, 0, 2, 1]]
    model = mdp.MDP([0, 1, 1, 2], [1e9, 30, 0.05, 0.05], to, [0, 1e10, 0.5, 0.5])
    assert mdp.solve(model, reference=0).gain == pytest.approx(0.1, rel=1e-14)


@pytest.mark.parametrize("factor", [None, 0.5])
def test_a_penalty_state_costs_the_others_no_digits(factor):
    to = np.eye(3)[[0, 1, 2, 2, 1]]
    model = mdp.MDP([0, 0, 1, 1, 2], [1e15, 1e15, 0.3, 0.1, 0.1], to)
    solution = mdp.solve(model, factor)
    assert solution.policy[1] == 1
    assert solution.gain[1:] == pytest.approx(0.1, rel=1e-14)


def test_the_rarest_way_out_decides_the_gain():
    to = [[1, 0, 0], [1, 1e-200, 0], [1, 0, 1e-200], [0, 1, 0], [0, 0, 1]]
    model = mdp.MDP([0, 0, 0, 1, 2], [2, 0, 5, 3, 1], to)
    solution = mdp.solve(model)
    assert solution.policy[0] == 2
    assert solution.gain == pytest.approx([1, 3, 1], rel=1e-14)


@pytest.mark.parametrize("method", METHODS)
def test_a_factor_of_zero_takes_the_cheapest_step(method):
    model = mdp.MDP([0, 0, 1], [2, 1, 7], np.eye(2)[[0, 1, 1]])
    assert mdp.solve(model, 0, method).values == pytest.approx([1, 7])


def test_failing_to_converge_says_what_to_try():
    model = random_model(4)
    with pytest.raises(mdp.ConvergenceError, match="method='pi'"):
        mdp.solve(model, 0.99, "vi", max_iterations=1)
    with pytest.raises(mdp.ConvergenceError, match="larger tolerance"):
        mdp.solve(model, 0.99, tolerance=1e-30)


@pytest.mark.parametrize(
    "argument",
    [
        {"discount_factor": 1},
        {"discount_factor": np.nan},
        {"discount_factor": "0.9"},
        {"method": "newton"},
        {"tolerance": 0},
        {"reference": -1},
        {"max_iterations": 0.5},
    ],
)
def test_bad_arguments_are_named(argument):
    with pytest.raises(mdp.ModelError, match=next(iter(argument))):
        mdp.solve(random_model(4), **argument)


def test_a_solution_prints_safely_and_pickles():
    model = mdp.MDP([0], [3], [[1]], states=["<b>\x1b"], actions=["wait"])
    solution = pickle.loads(pickle.dumps(mdp.solve(model)))
    assert "wait" in repr(solution) and "\x1b" not in repr(solution)
    assert "&lt;b&gt;" in solution._repr_html_()
    assert json.loads(json.dumps(solution.to_dict()))["gain"] == [3]


def test_importing_loads_no_heavy_library():
    code = "import sys, mendp.mdp; print({'cvxpy', 'networkx', 'scipy.sparse'} & set(sys.modules))"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "set()\n"


@pytest.mark.parametrize("method", ["pi", "vi", "lp"])
def test_a_dear_cycle_too_brief_to_show_in_the_values_is_not_chosen(method):
    for price in np.linspace(1, 7, 12):
        model = mdp.MDP([0, 0, 1, 2], [price, 2e-18, 0.7, 0], np.eye(3)[[1, 2, 0, 0]], [3.3, 1e-19, 1.1, 0])
        solution = mdp.solve(model, method=method, reference=0)
        assert solution.policy[0] == 0
        assert solution.gain == pytest.approx((price + 0.7) / 4.4, rel=1e-14)
