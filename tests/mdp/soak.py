"""Solve seeded models of many shapes, by every criterion and method, and judge the answers.

python -m tests.mdp.soak --cases 2000      # status 1 if a bound is broken, or the default method raises
python -m tests.mdp.soak --first 1234 --cases 1

A small model is judged against exact fractions. A large one is solved in two ways that must agree within
their bounds, and its Bellman residuals are worked out afresh.
"""

import argparse
import collections
import sys
import warnings
from contextlib import ExitStack
from functools import cache
from unittest import mock

import numpy as np
from scipy import sparse

from mendp import mdp
from tests.mdp import exact
from tests.mdp.oracle import distance

SHAPES = "scattered", "chain", "grid", "dense", "stiff", "multichain", "ages"
CRITERIA = "discounted", "average", "total", "average", "own rate", "finite", "total", "constrained"
LARGE_EVERY = 11
SECONDS = 20  # For one solve by the default method. The others get a tenth.
# Small models would never meet the methods for large ones, so these settings send them there.
NO_CUT = {"mendp.mdp.solvers.policy_iteration.MAX_CUT_OF_SMALL_MODEL": 0}
WAYS = {
    "auto": ("auto", {}),
    "state reduction": ("pi", NO_CUT),
    "gmres": ("pi", NO_CUT | {"mendp.mdp.linear.direct.NARROW": 0}),
    "vi": ("vi", {}),
    "mpi": ("mpi", {}),
    "lp": ("lp", {}),
}


def draw(seed):
    """A shape, a criterion, a model, and the keywords to solve it with."""
    rng = np.random.default_rng(seed)
    shape, criterion = SHAPES[seed % len(SHAPES)], CRITERIA[seed % len(CRITERIA)]
    large = seed % LARGE_EVERY == 0 and criterion not in ("finite", "constrained")
    n = int(rng.integers(1, {"chain": 70, "ages": 40, "grid": 26, "dense": 9}.get(shape, 14)))
    n = int(rng.integers(200, 400 if shape == "dense" else 4000)) if large else n
    side, fewest = int(n**0.5), rng.integers(1, 3)
    state = np.repeat(np.arange(n), rng.integers(fewest, fewest + 3, n))
    action, count = np.arange(len(state)) - np.searchsorted(state, state), len(state)
    here, anywhere = state[:, None], rng.integers(n, size=(count, 3))
    jumps = np.c_[np.zeros(count, int), state * rng.random() // 1, state + 1].astype(int)
    targets = {
        "chain": here + np.array([-1, 0, 1]),
        "grid": here + np.array([-side, -1, 1, side]),
        "dense": np.tile(np.arange(n), (count, 1)),
        "multichain": np.where(rng.random((count, 1)) < 0.2, here, here + rng.integers(-1, 3, (count, 3))),
        "ages": np.where(action[:, None] == 0, jumps, jumps[:, [1, 0, 1]] + np.array([0, 0, 1])),
    }.get(shape, anywhere).clip(0, n - 1)
    weights = rng.integers(0, 8, targets.shape) ** rng.choice([1.0, 3.0])
    if shape in ("chain", "grid") and rng.random() < 0.7:  # Each action drifts the same way everywhere.
        weights = (1.0 + rng.integers(0, 8, (5, targets.shape[1])))[action]
        if large:  # Or the cost of getting anywhere against the drift might overflow.
            weights[action == 0] = 1
    if shape == "stiff":
        weights *= 10.0 ** -rng.integers(0, rng.choice([4, 7, 10]), targets.shape)
    weights[:, -1] += weights.sum(axis=1) == 0
    chances = weights / weights.sum(axis=1, keepdims=True)

    cost = [
        rng.integers(0, 4, count),
        rng.normal(1, 2, count),
        state + 5 * action**2,
        rng.random(count) < 0.1,
    ]
    cost = cost[rng.integers(4)] * 10.0 ** rng.choice([0, 0, -6, 6])
    duration = rng.choice([(1, 1, 1), (1, 1, 1), (1, 2, 30), (0, 1, 3)][rng.integers(4)], count).astype(float)
    free = (duration == 0) | (criterion == "total")
    cost = np.where(free & (rng.random() < 0.8), np.abs(cost), cost)
    rate = rng.choice([1e-9, 1e-4, 0.03]) if criterion == "own rate" else 0.0
    numbers = rng.permutation(n) if rng.random() < 0.5 else np.arange(n)
    data = chances * (1 - rate * duration[:, None])
    matrix = sparse.csr_array(
        (data.ravel(), numbers[targets].ravel(), np.arange(count + 1) * data.shape[1]), (count, n)
    )
    model = mdp.MDP(numbers[state], cost, matrix, duration, discount_rate=rate)

    options = {}
    if criterion in ("discounted", "finite") or (criterion == "constrained" and rng.random() < 0.7):
        options["discount_factor"] = float(rng.choice([0.5, 0.9375, 0.999, 0.999999]))
    if criterion == "total":
        options["terminal"] = numbers[rng.choice([0, n - 1, n // 2], rng.integers(1, 3))].tolist()
    elif criterion in ("discounted", "average", "own rate") and rng.random() < 0.3:
        options["reference"] = int(rng.integers(n))
    return shape, criterion, model, options


def solved(model, way, options):
    method, patches = WAYS[way]
    solve = mdp.solve_total if "terminal" in options else mdp.solve
    with ExitStack() as stack:
        for name, value in patches.items():
            stack.enter_context(mock.patch(name, value))
        limit = SECONDS if method in ("auto", "pi") else SECONDS / 10
        solution = solve(model, method=method, time_limit=limit, **options)
        return solution, solution.error_bound


def judge_small(criterion, model, options, ways):
    states, lost, part = exact.rows_of(model, options.get("discount_factor")), set(), criterion != "average"
    whole = states
    if criterion == "total":
        states, lost = exact.until(states, set(options["terminal"]))
    try:
        best = exact.optimum(states)[part]
    except exact.IllPosed:
        best = None

    @cache
    def cost_of(policy):
        """Its values or gain, and the states from which it may never end. None if it lets no time pass."""
        chain, missed = [[rows[action]] for rows, action in zip(whole, policy, strict=True)], lost
        if criterion == "total":
            chain, missed = exact.until(chain, set(options["terminal"]))
        try:
            return exact.evaluate(chain, [0] * len(chain))[part], missed
        except exact.IllPosed:
            return None, None

    for way in ways:
        try:
            solution, bound = solved(model, way, options)
        except mdp.ModelError as error:
            yield way, "ill-posed" if best is None else "wrong", str(error)
            continue
        except mdp.ConvergenceError as error:
            yield way, "raised", str(error)
            continue
        found = solution.values if part else solution.gain
        if best is None or set(np.flatnonzero(np.isinf(found))) != lost:
            yield way, "wrong", "an answer where there is none, or the reverse"
            continue
        own, missed = cost_of(tuple(solution.policy))
        if missed != lost:
            yield way, "wrong", "the policy never ends, or never lets time pass"
            continue
        found = np.where(np.isinf(found), 0.0, found)
        error = max(distance(found, best), distance(found, own))
        yield way, "right" if error <= bound < np.inf else "wrong", f"error {error:.2g}, bound {bound:.2g}"


def judge_large(criterion, model, options):
    results = {}
    for way in "auto", "gmres":
        try:
            results[way] = solved(model, way, options)
        except mdp.ModelError as error:
            yield (
                way,
                "ill-posed" if model.cost.min() < 0 or model.duration.min() == 0 else "wrong",
                str(error),
            )
        except mdp.ConvergenceError as error:
            yield way, "raised", str(error)
    part = "gain" if criterion == "average" else "values"
    for way, (solution, bound) in results.items():
        found, (other, slack) = getattr(solution, part), next(iter(results.values()))
        kept = np.isfinite(found)
        gap = np.abs(found[kept] - getattr(other, part)[kept]).max()
        # No row may beat the answer by more than the error of the two values that it compares.
        weight = options.get("discount_factor", 1.0) ** model.duration
        q = model.cost * (part == "values") + weight * (model.transition @ np.where(kept, found, 1e300))
        rows = kept[model.state] & ~np.isin(model.state, options.get("terminal", []))
        beaten = (found[model.state] - q)[rows].max(initial=0.0) - 1e-13 * np.abs(found[kept]).max()
        right = gap <= bound + slack < np.inf and beaten <= 2 * bound
        yield way, "right" if right else "wrong", f"gap {gap:.2g}, residual {beaten:.2g}, bound {bound:.2g}"


def judge_finite(model, options):
    solution = mdp.solve_finite(model, 6, **options)
    error = distance(solution.values[0], exact.induction(exact.rows_of(model, options["discount_factor"]), 6))
    yield "auto", "right" if error <= solution.error_bound else "wrong", f"error {error:.2g}"


def judge_constrained(seed, model, options):
    """At any prices, the exact optimum of the priced cost is a lower bound on the constrained one."""
    stream, factor = np.random.default_rng(seed).random(len(model.cost)), options.get("discount_factor")

    def least(cost):
        other = mdp.MDP(model.state, cost, model.transition, model.duration)
        return float(exact.optimum(exact.rows_of(other, factor))[factor is not None][0])

    try:
        least(model.cost)
    except exact.IllPosed:
        yield "auto", "ill-posed", ""
        return
    limit = 1.05 * least(stream)
    try:
        solution = mdp.solve_constrained(model, [(stream, limit)], factor)
    except (mdp.ModelError, mdp.ConvergenceError) as error:
        # For average cost the best mixture need not be a stationary policy.
        yield (
            "auto",
            "ill-posed" if isinstance(error, mdp.ModelError) and not factor else "raised",
            str(error),
        )
        return
    price = solution.shadow_prices[0]
    gap = abs(solution.cost - (least(model.cost + price * stream) - price * limit))
    right = gap <= solution.error_bound and solution.usage[0] <= limit * (1 + 1e-8)
    yield "auto", "right" if right else "wrong", f"gap {gap:.2g}, bound {solution.error_bound:.2g}"


def judge(seed, ways=tuple(WAYS)):
    """For each way of solving the seed's model, the way, the verdict and some detail."""
    _, criterion, model, options = draw(seed)
    if criterion == "finite":
        return [*judge_finite(model, options)]
    if criterion == "constrained":
        return [*judge_constrained(seed, model, options)]
    if model.n_states < 200:
        return [*judge_small(criterion, model, options, ways)]
    return [*judge_large(criterion, model, options)]


def is_fault(way, verdict):
    return verdict == "wrong" or (verdict == "raised" and way == "auto")


def soak(seeds, ways=tuple(WAYS)):
    counts, faults = collections.defaultdict(collections.Counter), 0
    for seed in seeds:
        try:
            verdicts = judge(seed, ways)
        except Exception as error:
            verdicts = [("auto", "wrong", repr(error))]
        for way, verdict, detail in verdicts:
            counts[way][verdict] += 1
            faults += is_fault(way, verdict)
            if verdict == "wrong" or (verdict == "raised" and WAYS[way][0] in ("auto", "pi")):
                shape, criterion, model, _ = draw(seed)
                print(
                    f"{seed} ({shape}, {criterion}, {model.n_states} states) {way} {verdict}: {detail}",
                    flush=True,
                )
    for way, count in counts.items():
        print(f"{way}: {', '.join(f'{number} {verdict}' for verdict, number in count.most_common())}")
    return int(faults > 0)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", type=int, default=500)
    parser.add_argument("--first", type=int, default=0)
    parser.add_argument("--ways", nargs="+", choices=WAYS, default=list(WAYS))
    arguments = parser.parse_args()
    warnings.simplefilter("error", RuntimeWarning)
    sys.exit(soak(range(arguments.first, arguments.first + arguments.cases), arguments.ways))
