"""Problems of every kind, for a conjecture that does not say how to draw its own."""

import numpy as np

from mendp.kind import Tables

from .draws import Dice


def any_problem(rng: np.random.Generator) -> Tables:
    """A long-run or discounted problem. Each feature is rare enough that plain units stay common."""
    dice = Dice(rng)

    def life() -> Tables:
        return dice.pick(dice.rising, dice.rising, dice.rising, dice.turning, dice.falling)

    costs: Tables = {"replace": dice.money, "breakdown": dice.cost(0.05, 20)}
    problem: Tables = {"life": life(), "costs": costs}
    if dice.chance(0.7):
        repair = dice.between(0.02, 1.2, dice.money + costs["breakdown"])
        if dice.chance(0.5):  # between a breakdown and a whole failure, where the choice depends on age
            repair = float(f"{costs['breakdown'] + dice.cost(0.05, 1):.4g}")
        costs["repair"] = f"{repair} * (1 + age / {dice.age(0.5, 10)})" if dice.chance(0.15) else repair
    if dice.chance(0.1):
        problem["modes"] = [problem.pop("life"), life() | {"breakdown": dice.cost(0.05, 20)}]
    features: list[tuple[float, Tables, str, object]] = [
        (0.3, problem, "discount_rate", dice.rate(0.01, 1)),
        (
            0.2,
            problem,
            "warranty",
            {"length": dice.age(0.1, 2), "kind": "free" if dice.chance(0.7) else "pro-rata"},
        ),
        (0.12, problem, "purchase", {"age": dice.age(0.05, 0.8)}),
        (
            0.12,
            problem,
            "durations",
            {key: dice.age(0.002, 0.1) for key in ("replace", "replace_failed", "repair")},
        ),
        (0.08, costs, "operate", f"{dice.between(0.02, 1, dice.money / dice.time)} * age / {dice.time}"),
        (0.08, costs, "resale", f"{dice.cost(0.1, 0.8)} * exp(-age / {dice.age(0.3, 3)})"),
    ]
    for chance, table, key, value in features:
        if dice.chance(chance):
            table[key] = value
    return problem
