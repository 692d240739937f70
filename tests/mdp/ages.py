"""Badly scaled age chains like those of a maintenance model, and their answers to 400 digits."""

from decimal import Context, Decimal, localcontext

import numpy as np

from mendp import mdp


def age_model(seed, cells=40):
    """State 0 buys a unit, ages keep, repair or replace it, and nothing enters the failed states."""
    rng = np.random.default_rng(seed)
    shape, rate = rng.choice([0.1, 0.5, 1, 1.05, 2, 5]), rng.choice([0, 0, 1e-9, 0.1])
    price, repair = rng.choice([1e-8, 1e-3, 0.2, 3]), rng.choice([np.nan, 0, 0.05, 0.9, 2])
    clock, money = 10.0 ** rng.integers(-6, 10, 2)
    hazards = np.geomspace(rng.choice([1e-12, 1e-4]), rng.choice([20, 200, 600]), cells)
    hazards = np.unique([0, *hazards, *(rng.random() * (1 + 1e-9 * np.arange(5)))])
    ages, n = hazards ** (1 / shape), len(hazards)
    rows = []

    def add(state, cost, duration, outcomes):
        rows.append((state, cost * money, duration * clock, outcomes))

    def run(cell, start_cost=0.0, state=None):
        width, rise = ages[cell + 1] - ages[cell], hazards[cell + 1] - hazards[cell]
        fall = rise + rate * width
        time = width * -np.expm1(-fall) / fall
        fails = time * rise / width
        add(
            cell + 1 if state is None else state,
            start_cost + fails,
            time,
            {cell + 2: np.exp(-fall), 0: fails},
        )

    for cell in [0] if seed % 3 else range(0, n - 1, 3):
        run(cell, price * (0.2 + 0.8 * np.exp(-hazards[cell])), state=0)
    for cell in range(n - 1):
        add(cell + 1, 0, 0, {0: 1})
        run(cell)
        if repair >= 0 and cell > n // 3:
            width = ages[cell + 1] - ages[cell]
            time = -np.expm1(-rate * width) / rate if rate else width
            cost = repair * time * (hazards[cell + 1] - hazards[cell]) / width
            add(cell + 1, cost, time, {cell + 2: np.exp(-rate * width)})
    last = shape * hazards[-1] / ages[-1]
    add(n, 0, 0, {0: 1})
    add(n, last / (last + rate), 1 / (last + rate), {0: last / (last + rate)})
    if repair >= 0:
        time = 1 / (last + rate)
        add(n, repair * last * time, time, {n: last * time})
    for cell in range(0, n, 4):
        add(n + 1 + cell // 4, 1, 0, {0: 1})
        add(n + 1 + cell // 4, 0.5, 0, {cell + 1: 1})

    state, cost, duration, outcomes = zip(*rows, strict=True)
    data, indices = [p for o in outcomes for p in o.values()], [s for o in outcomes for s in o]
    transition = data, indices, np.cumsum([0, *map(len, outcomes)])
    return mdp.MDP(state, cost, transition, duration, discount_rate=rate / clock)


def true_answer(model):
    """The gain and the values less state 0's, by Dinkelbach's method.

    Average cost is taken as discounting at a rate too small to show.
    """
    with localcontext(Context(800)):
        rate, gain = Decimal(model.discount_rate or "1e-400"), Decimal(0)
        matrix, last = model.transition, int(model.transition.indices.max())
        rows = {state: [] for state in [*range(last, 0, -1), *range(last + 1, model.n_states), 0]}
        for row, state in enumerate(model.state.tolist()):
            entries, time = slice(*matrix.indptr[row : row + 2]), Decimal(model.duration[row])
            pairs = zip(matrix.indices[entries].tolist(), map(Decimal, matrix.data[entries]), strict=True)
            moves = [(target, chance) for target, chance in pairs if target != state or state == 0]
            leaving = rate * time + sum(chance for _, chance in moves)
            rows[state].append((Decimal(model.cost[row]), time, moves, 1 / leaving))
        for step in range(200):
            best = {0: (0, 0)}  # Each state's value, and the time behind it.
            for state, own in rows.items():
                best[state] = min(
                    (
                        visits * (cost - gain * time + sum(p * best[to][0] for to, p in moves)),
                        visits * (time + sum(p * best[to][1] for to, p in moves)),
                    )
                    for cost, time, moves, visits in own
                )
            correction = best[0][0] / best[0][1]
            if step and abs(correction) <= Decimal("1e-750"):
                return float(gain), np.array([0.0] + [float(best[s][0]) for s in range(1, model.n_states)])
            gain += correction
    raise AssertionError("the oracle did not converge")
