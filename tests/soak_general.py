"""Solve seeded random general models, and see whether the stated error ever fails to hold.

python -m tests.soak_general --cases 600     # status 1 if any error is exceeded
python -m tests.soak_general --show 123      # one case: its file, its answer and its judge's

Each seed gives one of three kinds of case, in random units of time and money:

unit    a random unit, restated, against its exact answer
pair    two unrelated units in one model, against the sum of their exact answers
free    a random mix of the language's keys, against a solution 4 times as accurate, or 16 times if in doubt

The policy is then simulated in continuous time. Its true cost may exceed the optimum by the error once more.
"""

import argparse
import collections
import math
import signal
import sys
import time
import warnings
from typing import NamedTuple

import numpy as np

import mendp
from mendp.io.export import dumps
from mendp.io.problem import build
from mendp.validate.general.checks import simulated
from tests.restated import restated, side_by_side

KINDS = ("unit", "pair", "free")
PATHS = 200  # With the values as a control variate, few paths see an error of the size of the tolerance.
SHARPER = 4, 16  # A case with no exact answer is judged by the first of these that can tell.


class Maker:
    """Draws the parts of a model. `t` and `m` are its units of time and of money."""

    def __init__(self, seed):
        self.random = np.random.default_rng(seed)
        self.t, self.m = (10.0 ** int(self.random.integers(-3, 7)) for _ in range(2))

    def often(self, share):
        return self.random.random() < share

    def number(self, low, high, unit=1.0):
        return float(f"{unit * math.exp(self.random.uniform(math.log(low), math.log(high))):.4g}")

    def time(self, low, high):
        return self.number(low, high, self.t)

    def money(self, low, high):
        return self.number(low, high, self.m)

    def life(self, ageing=False):
        scale = self.time(0.6, 1.6)
        lives = [
            {"family": "weibull", "shape": self.number(1.2 if ageing else 0.3, 6), "scale": scale},
            {"family": "gamma", "shape": self.number(1.2 if ageing else 0.4, 8), "scale": scale / 3},
            {"family": "gompertz", "shape": self.number(0.02, 1), "rate": 2 / scale},
            {"family": "lognormal", "mu": math.log(scale), "sigma": self.number(0.1, 1.2)},
            {"family": "loglogistic", "shape": self.number(1.5, 8), "scale": scale},
        ]
        return lives[self.random.integers(3 if ageing else 5)]

    def unit(self, downtime=True):
        costs = {"replace": self.money(0.05, 3), "breakdown": self.money(0.5, 30)}
        tables = {"life": self.life(), "costs": costs}
        if self.often(0.5):
            costs["repair"] = self.money(0.3, 10)
        if self.often(0.4) or "repair" in costs:  # So that repairing for ever is not free.
            costs["operate"] = f"{self.money(0.02, 2) / self.t} * (age / {self.t})**{self.number(0.5, 2)}"
        if self.often(0.15):
            costs["breakdown"] = f"{costs['breakdown']} * (1 if age < {self.time(0.2, 1.5)} else 3)"
        if self.often(0.15):
            costs["resale"] = f"{costs['replace'] * 0.6} * exp(-age / {self.time(0.2, 2)})"
        if self.often(0.2):
            tables["warranty"] = {
                "length": self.time(0.1, 1),
                "kind": "free" if self.often(0.5) else "pro-rata",
            }
        if downtime and self.often(0.25):
            costs["operate"] = f"{costs.get('operate', 0)} - {self.money(30, 90) / self.t}"
            tables["durations"] = {"replace": self.time(0.01, 0.1), "replace_failed": self.time(0.05, 0.3)}
        if self.often(0.15):
            tables["purchase"] = {"age": self.time(0.02, 0.5)}
        return tables | self.discount()

    def discount(self):
        return {"discount_rate": self.number(0.02, 1, 1 / self.t)} if self.often(0.35) else {}

    def draw(self, size):
        draws = [
            {"family": "exponential", "scale": size},
            {"family": "gamma", "shape": self.number(0.5, 5), "scale": size / 2},
            {"family": "weibull", "shape": self.number(0.7, 4), "scale": size},
            {"family": "lognormal", "mu": math.log(size), "sigma": self.number(0.2, 1)},
            {"family": "uniform", "low": size / 3, "high": 2 * size},
        ]
        return draws[self.random.integers(len(draws))]

    def free(self):
        """A unit with imperfect repair, at most one more continuous variable, and some of all else."""
        state, new = {"age": {"kind": "clock"}}, {"age": 0}
        repair = {"cost": self.money(0.5, 5), "set": {"age": f"{self.number(0.2, 1)} * age"}}
        failure = {"rate": "unit(age)", "choices": {"repair": repair}}
        replace = {"cost": self.money(1, 4), "set": new}
        events, actions = {"failure": failure}, {"replace": replace}
        model = {
            "lives": {"unit": self.life(ageing=True)},
            "state": state,
            "events": events,
            "actions": actions,
        }
        failure["choices"]["replace"] = {"cost": self.money(4, 12), "set": new}
        model["operate"] = f"{self.money(0.1, 1) / self.t} * age / {self.t}"
        if self.often(0.3):
            failure["draw"] = {"quote": self.draw(repair["cost"])}
            repair["cost"] = "quote"
        elif self.often(0.3):
            repair["draw"] = {"lucky": {"chance": self.number(0.1, 0.9)}}
            repair["set"] = {"age": "0 if lucky else age"}
        if self.often(0.3):
            state["grade"], new["grade"] = {"kind": "count", "max": 2}, 0
            events["worsens"] = {"rate": f"(grade < 2) / {self.time(0.3, 3)}", "set": {"grade": "grade + 1"}}
            failure["rate"] += f" * {self.number(1.2, 3)}**grade"
        if self.often(0.25):
            actions["service"] = {
                "cost": self.money(0.2, 1),
                "set": {"age": f"max(0, age - {self.time(0.1, 0.6)})"},
            }
        if self.often(0.25):
            replace["duration"] = self.time(0.01, 0.1)
            model["operate"] += f" - {self.money(20, 60) / self.t}"
        if self.often(0.2):
            replace["when"] = f"age > {self.time(0.3, 1.2)}"
        if self.often(0.15):
            events["glitch"] = {
                "rate": f"age / {self.time(0.01, 1) * self.t}",
                "cost": self.money(0.005, 0.05),
            }
        if self.often(0.15):
            replace["draw"] = {"used": {"family": "uniform", "low": 0, "high": self.time(0.05, 0.4)}}
            replace["set"] = collections.ChainMap({"age": "used"}, new)
        [self.nothing, self.calendar, self.horizon, self.shocks][self.random.integers(4)](model, new)
        replace["set"] = dict(replace["set"])
        return model | self.discount()

    def nothing(self, model, new):
        pass

    def calendar(self, model, new):
        period, replace = self.time(0.4, 2), model["actions"]["replace"]
        model["state"]["calendar"] = {"kind": "clock", "period": period}
        if self.often(0.5):
            choices = {"keep": {}, "replace": {"cost": replace["cost"] / 3, "set": new}}
            model["events"]["shutdown"] = {
                "at": {"calendar": period * self.number(0.3, 1)},
                "choices": choices,
            }
            if self.often(0.4):
                at = model["events"]["shutdown"]["at"]
                model["events"]["audit"] = {"at": at, "cost": f"{self.money(0.2, 2) / self.t} * age"}
        else:
            replace["cost"] = f"{replace['cost']} * (1 + 0.6 * cos(2 * pi * calendar / {period}))"

    def horizon(self, model, new):
        model["horizon"] = self.time(1, 4)

    def shocks(self, model, new):
        model["state"]["damage"], new["damage"] = {"kind": "level", "max": 5}, 0
        choices = {
            "survive": {"when": "damage + hit < 5", "set": {"damage": "damage + hit"}},
            "fail": {"when": "damage + hit >= 5", "cost": self.money(8, 30), "set": new},
        }
        shock = {"rate": 1 / self.time(0.2, 1), "draw": {"hit": self.draw(self.number(0.6, 2))}}
        model["events"]["shock"] = shock | {"choices": choices}


class Outcome(NamedTuple):
    kind: str
    verdict: str
    share: float = 0.0  # Of the stated error that was used.
    detail: str = ""


def case(seed):
    """The kind, the model's tables, a tolerance, and those of any units whose costs add up to its."""
    maker, kind = Maker(seed), KINDS[seed % len(KINDS)]
    if kind == "unit":
        unit = maker.unit()
        tolerance = maker.number(1e-7, 1e-2)
        if maker.often(0.1):  # A failure is a disaster.
            unit["costs"]["breakdown"] = f"({unit['costs']['breakdown']}) * {maker.number(1e2, 1e7)}"
        return kind, restated(unit), tolerance, [unit]
    if kind == "pair":
        first, second = (maker.unit(downtime=False) for _ in range(2))
        second["discount_rate"] = first.get("discount_rate", 0)
        return kind, side_by_side(first, second), maker.number(7e-4, 1e-2), [first, second]
    return kind, maker.free(), maker.number(2e-3, 1e-2), []


def finer_cost(result):
    for times in SHARPER:
        finer = mendp.solve(result.problem, tolerance=max(1e-8, result.error / abs(result.cost) / times))
        if abs(result.cost - finer.cost) + finer.error <= result.error:
            break
    return finer.cost


def judge(seed, simulating=False):
    kind, tables, tolerance, units = case(seed)
    model = mendp.Model(**tables)
    try:
        result = mendp.solve(model, tolerance=tolerance)
    except mendp.ConvergenceError as error:
        return Outcome(kind, "refused", detail=str(error))
    result.to_dict()
    try:
        if units:
            truth, doubt = sum(mendp.solve(build(unit)).cost for unit in units), 2e-9 * abs(result.cost)
        else:
            truth, doubt = finer_cost(result), 0.0
    except (mendp.ConvergenceError, mendp.InputError) as error:
        return Outcome(kind, "not judged", detail=str(error))
    share = max(0.0, abs(result.cost - truth) - doubt) / result.error
    holds = share <= 1 and result.error <= tolerance * abs(result.cost) * (1 + 1e-9)
    if holds and simulating:
        simulation = simulated(result, paths=PATHS, seed=seed).cost
        if abs(simulation.value - result.cost) > simulation.margin() + 2 * result.error:
            return Outcome(kind, "exceeded", share, f"{result.cost}, but simulated {simulation.interval()}")
    return Outcome(kind, "holds" if holds else "exceeded", share, f"{result.cost} for {truth}")


class OutOfTime(BaseException):
    """No handler of the solver's may catch it."""


def judge_within(seconds, seed, simulating):
    """A few cases take a hundred times as long as the rest. This stops them after so much processor time."""

    def stop(*_):
        raise OutOfTime

    signal.signal(signal.SIGPROF, stop)
    signal.setitimer(signal.ITIMER_PROF, seconds)
    try:
        return judge(seed, simulating)
    except (OutOfTime, SystemError) as error:
        if not isinstance(error.__cause__ or error, OutOfTime):  # numba wraps what interrupts a kernel.
            raise
        return Outcome(KINDS[seed % len(KINDS)], "stopped")
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)


def soak(seeds, simulating=False, seconds=None):
    counts, worst = collections.Counter(), collections.defaultdict(float)
    for seed in seeds:
        start = time.process_time()
        outcome = judge_within(seconds, seed, simulating) if seconds else judge(seed, simulating)
        counts[outcome.kind, outcome.verdict] += 1
        worst[outcome.kind] = max(worst[outcome.kind], outcome.share)
        if outcome.verdict != "holds" or outcome.share > 0.7 or time.process_time() - start > 10:
            print(seed, *outcome, f"({time.process_time() - start:.1f} s)", flush=True)
    for kind in worst:
        verdicts = ", ".join(f"{count} {verdict}" for (own, verdict), count in counts.items() if own == kind)
        print(f"{kind}: {verdicts}; at most {worst[kind]:.2f} of the stated error was used")
    return int(any(verdict == "exceeded" for _, verdict in counts))


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--cases", type=int, default=60)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--kind", choices=KINDS)
    parser.add_argument("--quick", action="store_true", help="leave out the simulation")
    parser.add_argument("--seconds", type=float, help="stop a case after so long (not on Windows)")
    parser.add_argument("--show", type=int, metavar="SEED")
    given = parser.parse_args()
    warnings.simplefilter("error", RuntimeWarning)
    if given.show is not None:
        _, tables, tolerance, _ = case(given.show)
        print(dumps(tables), f"# tolerance {tolerance}", judge(given.show, not given.quick), sep="\n")
        return 0
    seeds = range(given.first, given.first + given.cases * len(KINDS))
    seeds = [seed for seed in seeds if given.kind in (None, KINDS[seed % len(KINDS)])]
    return soak(seeds[: given.cases], not given.quick, given.seconds)


if __name__ == "__main__":
    sys.exit(main())
