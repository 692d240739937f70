"""Howard's automobile problem: when to trade a car in, and how old a car to buy.

The table in automobile.csv is from R. A. Howard, Dynamic Programming and Markov Processes (1960), as the
documentation of Marmote quotes it. A state is the car's age in quarters; a wreck counts as age 40.
"""

import csv
from pathlib import Path

from mendp import mdp

WRECK = 40

with Path(__file__).with_suffix(".csv").open(newline="") as file:
    CARS = {int(row["age_quarters"]): {k: float(v) for k, v in row.items()} for row in csv.DictReader(file)}


def drive(age: int, paid: float = 0.0) -> mdp.Action:
    """A quarter in a car of this age, after paying `paid` for it."""
    survives = CARS[age]["survival_probability"]
    outcomes = [(min(age + 1, WRECK), survives), (WRECK, 1 - survives)]
    return mdp.Action(paid + CARS[age]["operating_expense"], outcomes)


def actions(age: int) -> dict[str, mdp.Action]:
    trades = {f"buy at {new}": drive(new, CARS[new]["cost"] - CARS[age]["trade_in"]) for new in range(WRECK)}
    return {"keep": drive(age)} | trades


def main() -> None:
    model = mdp.build(WRECK, actions)
    best = mdp.solve(model)
    print(f"The best policy costs {best.gain[0]:.4f} a quarter.")
    for action in dict.fromkeys(best.action(age) for age in range(1, WRECK + 1)):
        ages = [age for age in range(1, WRECK + 1) if best.action(age) == action]
        print(f"{action}: ages {', '.join(map(str, ages))}")


if __name__ == "__main__":
    main()
