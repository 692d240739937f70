"""Small models with hidden states, and exact answers that share no code with the solver."""

import numpy as np
from scipy import optimize, sparse

from mendp import mdp

WEAR = np.array([[0.85, 0.13, 0.02], [0, 0.7, 0.3], [0, 0, 1]])
READINGS = np.array([[0.75, 0.2, 0.05], [0.2, 0.6, 0.2], [0.05, 0.25, 0.7]])


def machine(**options):
    """Three grades. It runs unseen, runs and is inspected, or is replaced."""
    new = [[1, 0, 0]] * 3
    cost = np.array([[0, 1, 12], [2, 3, 12], [7, 8, 12]])
    labels = {"actions": ["run", "inspect", "replace"], "observations": ["low", "middle", "high"]}
    return mdp.POMDP([WEAR, WEAR, new], [new, READINGS, new], cost, [1, 0, 0], **labels | options)


def random_model(seed, n_states, n_actions=2, n_observations=2, density=1.0, **options):
    generator = np.random.default_rng(seed)

    def chances(*shape):
        weights = generator.random(shape) ** 3 * (generator.random(shape) < density)
        weights += 0.1 * np.eye(shape[-1])[generator.integers(shape[-1], size=shape[:-1])]
        return weights / weights.sum(axis=-1, keepdims=True)

    transition = 0.6 * np.eye(n_states) + 0.4 * chances(n_actions, n_states, n_states)
    observation, cost = (
        chances(n_actions, n_states, n_observations),
        generator.normal(0, 5, (n_states, n_actions)),
    )
    return mdp.POMDP(transition, observation, cost, chances(n_states), **options)


def dense_steps(model):
    """For each action and observation, the matrix of discounted chances of moving and seeing it."""
    discount = (
        np.ones(model.cost.shape) if model.discount_factor is None else model.discount_factor**model.duration
    )
    return [
        [discount[:, [action]] * move.toarray() * seen for seen in model.observation[action].toarray().T]
        for action, move in enumerate(model.transition)
    ]


def two_state_optimum(model, sweeps):
    """Value iteration on whole functions of the belief. Each is kept as the vectors of its lower envelope."""

    def backed_up(chance):
        belief, found = np.array([1 - chance, chance]), []
        for cost, matrices in zip(model.cost.T, steps, strict=True):
            found.append(
                cost + sum(step @ vectors[(vectors @ (belief @ step)).argmin()] for step in matrices)
            )
        return min(found, key=belief.dot)

    def between(left, right):
        """The vectors that gain more than 1e-9 anywhere, found where neighbours cross (Cheng, 1988)."""
        slopes = np.diff(left)[0] - np.diff(right)[0]
        chance = (right[0] - left[0]) / slopes if slopes > 0 else 0
        middle = backed_up(chance)
        if (left - middle) @ [1 - chance, chance] < 1e-9:
            return []
        return [*between(left, middle), middle, *between(middle, right)]

    vectors, steps = np.zeros((1, 2)), dense_steps(model)
    for _ in range(sweeps):
        ends = backed_up(0), backed_up(1)
        vectors = np.array([*ends, *between(*ends)])
    return (vectors @ model.start).min()


def tree_optimum(model, depth):
    """The least cost of the first steps, over the whole tree of actions and observations."""
    steps = np.array(dense_steps(model))

    def cost(beliefs, left):
        if not left:
            return np.zeros(len(beliefs))
        after = np.einsum("bs,aost->baot", beliefs, steps)
        later = cost(after.reshape(-1, model.n_states), left - 1).reshape(after.shape[:3])
        return (beliefs @ model.cost + later.sum(axis=2)).min(axis=1)

    return cost(model.start[None], depth)[0]


def dense_plan_cost(model, actions, successors):
    """By one dense solve if discounted, and otherwise by the limit of the chain's powers."""
    steps, n = dense_steps(model), model.n_states
    matrix = np.zeros((len(actions), n, len(actions), n))
    for node, action in enumerate(actions):
        for step, onward in zip(steps[action], successors[node], strict=True):
            matrix[node, :, max(onward, 0)] += step
    matrix, cost = matrix.reshape(len(actions) * n, -1), model.cost.T[list(actions)].ravel()
    if model.discount_factor is not None:
        return model.start @ np.linalg.solve(np.eye(len(cost)) - matrix, cost)[:n]
    limit = (np.eye(len(cost)) + matrix) / 2
    for _ in range(40):
        limit = limit @ limit
        limit /= limit.sum(axis=1, keepdims=True)
    return model.start @ ((limit @ cost) / (limit @ model.duration.T[list(actions)].ravel()))[:n]


AGES, WAITS, HAZARD = 6, (1, 2), np.array([0.01, 0.06, 0.25])
INSPECTION, PLANNED, FAILED = 0.3, 4, 20


def waiting(age, wait, rate):
    """The discounted chances of each grade and of a failure after a wait, and its discounted length."""
    discount, alive, failed, length = np.exp(-rate), np.eye(3), 0.0, 0.0
    for now in range(age, age + wait):
        length = length + alive.sum(axis=1) * (-np.expm1(-rate) / rate if rate else 1)
        hazard = HAZARD * (1 + now / 3)
        failed, alive = failed + discount * alive @ hazard, discount * (alive * (1 - hazard)) @ WEAR
    return alive, failed, length


def ageing_unit(rate):
    """A known age, a hidden grade, a choice of waits, an evident failure, and replacing in no time."""
    n = 3 * (AGES + 1) + 1
    moves = [sparse.lil_array((n, n)) for _ in range(len(WAITS) + 1)]
    cost, duration = np.full((n, len(moves)), np.inf), np.zeros((n, len(moves)))
    for action, wait in enumerate(WAITS):
        for age in range(AGES + 1 - wait):
            here, there = slice(3 * age, 3 * age + 3), slice(3 * (age + wait), 3 * (age + wait) + 3)
            alive, failed, duration[here, action] = waiting(age, wait, rate)
            moves[action][here, there], moves[action][here, [n - 1]] = alive, failed[:, None]
            cost[here, action] = INSPECTION * alive.sum(axis=1)
    moves[-1][:, [0]], cost[:, -1], cost[-1, -1] = 1, PLANNED, FAILED
    seen = np.zeros((n, 4))
    seen[:-1, :3], seen[-1, 3] = np.tile(READINGS, (AGES + 1, 1)), 1
    return mdp.POMDP(moves, seen, cost, np.eye(n)[0], duration, discount_rate=rate)


def ageing_unit_optimum(rate):
    """The price of time at which the best cycle, found over the tree of all readings, breaks even."""
    waits = {
        (age, wait): waiting(age, wait, rate) for age in range(AGES) for wait in WAITS if age + wait <= AGES
    }

    def cycle(price, belief=(1, 0, 0), age=0):
        costs = [PLANNED * np.sum(belief)]
        for wait in WAITS:
            if (age, wait) in waits:
                alive, failed, length = (belief @ part for part in waits[age, wait])
                later = sum(cycle(price, alive * seen, age + wait) for seen in READINGS.T)
                costs.append(INSPECTION * alive.sum() + FAILED * failed - price * length + later)
        return min(costs)

    return optimize.brentq(cycle, 0, FAILED, xtol=1e-14) / (rate or 1)
