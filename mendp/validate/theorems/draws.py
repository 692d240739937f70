"""Random problems for the theorems, as the tables of problem files. Most meet the assumptions."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from mendp.kind import Tables

from .theorem import Assumption, Theorem

# The share of problems in which one assumption is broken on purpose.
_SPOILT = 0.3


@dataclass
class Dice:
    """Random choices in one problem's own units of `time` and `money`."""

    rng: np.random.Generator

    def __post_init__(self) -> None:
        self.time = self.between(1e-6, 1e9) if self.chance(0.25) else self.between(0.5, 200)
        self.money = self.between(1e-4, 1e7) if self.chance(0.25) else self.between(1, 100)

    def chance(self, probability: float) -> bool:
        return bool(self.rng.random() < probability)

    def between(self, low: float, high: float, times: float = 1.0) -> float:
        """Uniform in the logarithm, to four digits."""
        return float(f"{times * math.exp(self.rng.uniform(math.log(low), math.log(high))):.4g}")

    def age(self, low: float, high: float) -> float:
        return self.between(low, high, self.time)

    def cost(self, low: float, high: float) -> float:
        return self.between(low, high, self.money)

    def rate(self, low: float, high: float) -> float:
        return self.between(low, high, 1 / self.time)

    def pick(self, *options: Callable[[], Tables]) -> Tables:
        return options[self.rng.integers(len(options))]()

    def family(self, name: str, low: float, high: float) -> Tables:
        return {"family": name, "shape": self.between(low, high), "scale": self.age(0.5, 2)}

    def exponential(self) -> Tables:
        return {"family": "exponential", "scale": self.age(0.2, 5)}

    def lognormal(self, widest: float = 1.5) -> Tables:
        sigma = self.between(0.15, widest)
        return {"family": "lognormal", "mu": round(math.log(self.time), 3), "sigma": sigma}

    def unbounded(self) -> Tables:
        """A life whose hazard rises to infinity."""
        age, rate = f"age / {self.time}", self.rate
        return self.pick(
            lambda: self.family("weibull", 1.3, 5),
            lambda: self.family("weibull", 1.1, 30),
            lambda: {"family": "gompertz", "shape": self.between(0.002, 2), "rate": rate(0.5, 2)},
            lambda: {"hazard": f"{rate(0.02, 1)} + {rate(0.2, 3)} * ({age}) ** {self.between(0.7, 4)}"},
            lambda: {
                "hazard": f"{rate(0.1, 1)} * {age} + ({rate(0.1, 3)} if age > {self.age(0.3, 2)} else 0)"
            },
        )

    def bounded(self) -> Tables:
        """A life whose hazard rises to a limit."""
        return self.pick(
            lambda: self.family("gamma", 1.3, 12),
            lambda: {"hazard": f"{self.rate(1, 8)} * age / (age + {self.age(0.5, 3)})"},
        )

    def rising(self) -> Tables:
        return self.bounded() if self.chance(0.25) else self.unbounded()

    def falling(self) -> Tables:
        return self.pick(
            lambda: self.family("weibull", 0.3, 0.95),
            lambda: self.family("gamma", 0.3, 0.95),
            self.exponential,
        )

    def turning(self) -> Tables:
        """A life whose hazard both rises and falls."""
        slope = f"{self.rate(0.05, 1)} * age / {self.time}"
        hump = f"{self.rate(0.5, 6)} * exp(-((age - {self.age(0.4, 2)}) / {self.age(0.08, 0.4)}) ** 2)"
        return self.pick(
            self.lognormal,
            lambda: self.family("loglogistic", 1.5, 8),
            lambda: {"hazard": f"{slope} + {hump}"},
            lambda: {"hazard": f"{slope} + {self.rate(2, 10)} * exp(-age / {self.age(0.1, 0.5)})"},
        )


Spoiler = Callable[[Dice, Tables], None]


class Source(list[Theorem]):
    """The theorems of one paper, in the order in which they are stated."""

    def __init__(self, citation: str) -> None:
        self.citation = citation

    def states(
        self, name: str, assumptions: Sequence[Assumption], setting: Callable[[Dice], Tables], **own: Spoiler
    ) -> Callable[[Any], Any]:
        """Make a theorem of the claim that this decorates. The claim's docstring is the statement.

        Its problems are drawn from `setting`, and now and then one assumption is broken. `own` says how to
        break those that are not shared, by name, with _ for -.
        """
        spoilers = [(_SPOILERS | own)[each.name.replace("-", "_")] for each in assumptions]

        def add(claim: Any) -> Any:
            words = " ".join((claim.__doc__ or "").split()).removesuffix(".")
            statement, draw = words[:1].lower() + words[1:], partial(_draw, setting, spoilers)
            self.append(Theorem(name, self.citation, assumptions, claim, statement, draw))
            return claim

        return add


def _draw(setting: Callable[[Dice], Tables], spoilers: list[Spoiler], rng: np.random.Generator) -> Tables:
    dice = Dice(rng)
    problem = setting(dice)
    if dice.chance(_SPOILT):
        spoilers[rng.integers(len(spoilers))](dice, problem)
    return problem


def _aging_costs(dice: Dice, problem: Tables) -> None:
    costs = problem["costs"]
    table = problem["modes"][0] if "modes" in problem else costs
    key = "repair" if "repair" in table else "breakdown"
    slow = f"age / (age + {dice.age(0.2, 2)})"
    wave = f"exp(-((age - {dice.age(0.3, 1.5)}) / {dice.age(0.1, 0.5)}) ** 2)"
    table[key] = f"{table[key]} * (1 + {dice.between(0.3, 5)} * {slow if dice.chance(0.5) else wave})"


def _extras(dice: Dice, problem: Tables) -> None:
    price = problem["costs"]["replace"]
    if dice.chance(0.5) or isinstance(price, str):
        problem["durations"] = {"replace": dice.age(0.005, 0.1), "replace_failed": dice.age(0.01, 0.5)}
    else:
        problem["costs"]["resale"] = dice.between(0.1, 0.8, price)


def _second_mode(dice: Dice, problem: Tables) -> None:
    other = {**dice.family("weibull", 2.5, 5), "breakdown": dice.cost(0.1, 20)}
    problem["modes"] = [problem.pop("life"), other]


def _other_class(dice: Dice, problem: Tables) -> None:
    problem["within"] = "age"


def _repairs(dice: Dice, problem: Tables) -> None:
    problem.pop("within", None)
    if "one_cycle" in problem:
        problem["within"] = "run-to-failure"
    else:
        problem["costs"]["repair"] = dice.cost(0.1, 3)


_SPOILERS: dict[str, Spoiler] = {
    "rising_hazard": lambda dice, problem: problem.update(life=dice.turning()),
    "monotone_hazard": lambda dice, problem: problem.update(life=dice.turning()),
    "unbounded_hazard": lambda dice, problem: problem.update(life=dice.bounded()),
    "constant_costs": _aging_costs,
    "dearer_failure": lambda dice, problem: problem.get("modes", [problem["costs"]])[0].update(breakdown=0),
    "positive_price": lambda dice, problem: problem["costs"].update(replace=0),
    "no_warranty": lambda dice, problem: problem.update(warranty={"length": dice.age(0.1, 1.5)}),
    "no_extras": _extras,
    "one_mode": _second_mode,
    "new_units": lambda dice, problem: problem.update(purchase={"age": dice.age(0.05, 0.8)}),
    "given_age": lambda dice, problem: problem.update(purchase={"age": [0, dice.age(0.3, 2)]}),
    "average_cost": lambda dice, problem: problem.update(discount_rate=dice.rate(0.05, 2)),
    "age_replacement": _repairs,
    "within_periodic": _other_class,
    "within_first_failure_after": _other_class,
    "any_policy": _other_class,
}
