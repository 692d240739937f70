"""Solve seeded random problems, and judge each answer by the independent routes.

python -m tests.soak --cases 5000      # status 1 if any answer is wrong
python -m tests.soak --show 1234       # one case: its unit, its answer and its checks
"""

import argparse
import collections
import math
import sys
import time
import traceback
import warnings
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import partial
from unittest import mock

import numpy as np

import mendp
from mendp.models.unit.policy import CLASSES
from mendp.validate.checks import check

CYCLES = 4_000
SLOW = 1.5  # seconds
LP_PATIENCE = 10.0  # seconds. A user's LP gets two minutes; here it is refused sooner, so that the soak ends.


class Problem:
    """Writes a random unit as Python source, so that a case can be pasted into a test.

    A `mild` one has moderate numbers and more features at once. A third of the others get a twist, from a
    stream of random numbers of its own: a unit that hardly fails, costs in steps, an income, and the like.
    """

    def __init__(self, seed, mild=False):
        self.seed, self.rng, self.mild = seed, np.random.default_rng(seed), mild
        self.extreme = not mild and self.chance(0.5)
        self.scale = self.between(0.1, 10) if mild else self.between(1e-6, 1e9)
        self.money = self.between(0.1, 10) if mild else self.between(1e-3, 1e6)
        self.busy = 2.0 if mild else self.pick(0.0, 1.0, 1.0, 2.0)

    def chance(self, probability):
        return self.rng.random() < probability

    def feature(self, probability):
        return self.chance(probability * self.busy)

    def pick(self, *options):
        return options[self.rng.integers(len(options))]

    def between(self, low, high):
        return float(f"{math.exp(self.rng.uniform(math.log(low), math.log(high))):.4g}")

    def age(self, low, high):
        return self.between(low * self.scale, high * self.scale)

    def shape(self):
        return self.between(0.3, 30) if not self.mild and self.chance(0.6) else self.between(1.3, 5)

    def family(self, scale):
        shape = self.shape()
        return self.pick(
            *[f"Weibull({shape}, {scale})"] * 4,
            *[f"Gamma({shape}, {scale / shape:.4g})"] * 2,
            f"Lognormal({math.log(scale):.4g}, {1 / shape:.4g})",
            f"LogLogistic({shape}, {scale})",
            f"Gompertz({self.between(1e-3, 3)}, {1 / scale:.4g})",
            f"Exponential({scale})",
        )

    def hazard(self):
        x, height, place = f"(age / {self.scale})", self.between(0.3, 10), self.between(0.2, 2)
        power, width = self.between(0.5, 4), self.between(0.003, 0.3)
        shape = self.pick(
            f"{x}**{power} + {height} * exp(-(({x} - {place}) / {width})**2)",
            f"{x}**{power} + {height} * exp(-{x} / {width})",
            f"{x}**{power} + 0.2 * {x}**-0.5",
            f"({self.between(0.05, 1)} if {x} < {place} else {height})",
            f"{height} * {x} / ({place} + {x})",
            f"0.1 + {height} * max(0, {x} - {place})",
        )
        return repr(f"({shape}) / {self.scale}")

    def life(self, breakdown, repair):
        if self.feature(0.15):
            count = self.pick(2, 2, 3)
            weights = (self.rng.multinomial(1000 - count, self.rng.dirichlet([1] * count)) + 1) / 1000
            mixture, modes = self.chance(0.5), []
            for weight in weights:
                terms = [self.family(self.age(0.3, 3)), *[f"weight={weight}"] * mixture]
                terms += [f"breakdown={self.near(breakdown)}"] * self.chance(0.7)
                terms += [f"repair={self.near(repair)}"] if repair and self.chance(0.6) else []
                modes.append(f"Mode({', '.join(terms)})")
            return f"[{', '.join(modes)}]"
        return self.hazard() if self.chance(0.15) else self.family(self.scale)

    def near(self, size):
        return self.between(size / 3, size * 3)

    def curve(self, size, falling=False):
        """A number or, sometimes, a formula in age."""
        size = float(f"{size:.4g}")
        if not self.feature(0.12):
            return size
        age = self.age(0.2, 2)
        shapes = [
            f"(1 + age / {age})",
            f"(1 if age < {age} else {self.between(0.3, 4)})",
            f"(2 - exp(-age / {age}))",
        ]
        return repr(f"{size} * {f'exp(-age / {age})' if falling else self.pick(*shapes)}")

    def source(self, twisted=True):
        price = self.money
        breakdown = price / (self.between(1e-8, 10) if self.extreme else self.between(0.05, 3))
        repair = self.chance(0.55) and self.pick(
            breakdown + price * self.rng.random(),
            breakdown * self.between(0.1, 3),
            price * (self.between(1e-8, 1) if self.extreme else self.between(0.03, 1)),
        )
        one_cycle = not repair and self.feature(0.08)
        terms = {"replace": price, "breakdown": self.curve(breakdown)}
        if self.chance(0.1):
            terms = {"replace": price, "replace_failed": self.curve(price + breakdown)}
        if repair and self.chance(0.85):
            terms["repair"] = self.curve(repair)
        if self.feature(0.15):
            operate = self.near(price / self.scale)
            terms["operate"] = [self.curve(operate), operate][bool(one_cycle)]
        if self.feature(0.15):
            terms["resale"] = self.curve(price * self.between(0.02, 0.3), falling=True)
        if not one_cycle and self.feature(0.1):
            terms["wasted_life"] = self.curve(self.near(price / self.scale / 3))
        if not one_cycle and self.chance(0.4):
            low, high = (0.02, 2) if self.mild else (1e-9, 10) if self.chance(0.5) else (0.01, 10)
            terms["discount_rate"] = self.between(low / self.scale, high / self.scale)
        if self.feature(0.15):
            terms["warranty"] = f"Warranty({self.age(0.05, 2)}, {self.pick('free', 'pro-rata')!r})"
        if self.feature(0.15):
            times = (self.curve(self.age(0.003, 0.3)) if self.chance(0.7) else 0 for _ in range(3))
            terms["durations"] = f"Durations({', '.join(map(str, times))})"
        if self.feature(0.15) and not one_cycle:
            terms["purchase_age"] = self.age(0.02, 1.2)
            if self.chance(0.5) and not terms.keys() & {"warranty", "replace_failed", "durations"}:
                terms["purchase_age"] = (0, terms["purchase_age"])
                terms["replace"] = repr(f"{price} * (0.3 + 0.7 * exp(-bought_age / {self.age(0.05, 1)}))")
        if one_cycle:
            risk, cap = (
                self.between(1e-3, 10) * self.scale / breakdown,
                self.near(3 * (price + breakdown) / self.scale),
            )
            terms["one_cycle"] = f"OneCycle({self.pick('', f'{risk:.4g}', f'max_mean={cap}')})"
        elif self.feature(0.12):
            terms["within"] = repr(self.pick(*(CLASSES if "repair" in terms else CLASSES[:2])))
        terms = {"life": self.life(breakdown, repair)} | terms
        if twisted and not self.mild:
            self.rng = np.random.default_rng([self.seed, 1])
            for twist in (self.reliable, self.stepped, self.income, self.fee, self.brief):
                if self.chance(0.08):
                    twist(terms)
        return f"Unit({terms.pop('life')}, {', '.join(f'{k}={v}' for k, v in terms.items())})"

    def reliable(self, terms):
        """It fails far later than its costs call for replacing it, or never."""
        late = self.age(1e2, 1e30 if self.chance(0.3) else 1e15)
        terms["life"] = self.pick("'0'", f"Exponential({late})", self.family(late))
        if "one_cycle" not in terms:
            rate, x = self.near(self.money / self.scale), f"(age / {self.age(0.2, 2)})"
            shapes = [
                f"{x}**{self.between(0.5, 3)}",
                f"{self.between(1, 10)} * (1 - 0.8 * exp(-{x}))",
                f"{self.between(1, 10)} * {x} / (1 + {x})",
                f"exp({x})",
                f"(1 if {x} < 1 else {self.between(1.5, 10)})",
            ]
            terms["operate"] = repr(f"{rate} * {self.pick(*shapes)}")

    def stepped(self, terms):
        """A cost that changes once a period, for ever or for a while."""
        period = self.age(0.03, 0.5)
        steps = self.pick(f"floor(age / {period})", f"ceil(age / {period})", f"(age // {period})")
        steps = f"min({steps}, {self.pick(3, 10, 40)})" if self.chance(0.6) else steps
        name = self.pick(
            *(
                name
                for name in ("operate", "operate", "resale", "breakdown", "repair")
                if (name in terms or name in ("operate", "resale"))
                and not (name == "operate" and "one_cycle" in terms)
            )
        )
        size = {"operate": self.near(self.money / self.scale), "resale": self.between(0.02, 0.3) * self.money}
        growth = (
            f"{self.between(0.7, 0.99)}**{steps}"
            if name == "resale"
            else f"(1 + {self.between(0.02, 1)} * {steps})"
        )
        terms[name] = repr(f"{size.get(name) or self.near(self.money):.4g} * {growth}")

    def income(self, terms):
        terms["operate"] = -self.between(0.1 * self.money / self.scale, 100 * self.money / self.scale)
        if self.chance(0.3) and not isinstance(terms.get("purchase_age"), tuple):  # the greatest availability
            terms.pop("resale", None)
            terms |= {
                "replace": 0,
                "durations": f"Durations({self.age(0.003, 0.1)}, {self.age(0.1, 1)}, {self.age(0.003, 0.3)})",
            }

    def fee(self, terms):
        terms["resale"] = -self.between(0.01 * self.money, 3 * self.money)

    def brief(self, terms):
        """One cycle of a unit that may be used, with a downtime far shorter than its life."""
        if self.chance(0.5):
            for name in ("repair", "discount_rate", "wasted_life", "within", "operate"):
                terms.pop(name, None)
            terms["life"] = self.family(self.scale) if "repair=" in terms["life"] else terms["life"]
            terms["replace"], terms["purchase_age"] = self.money, self.pick(0, self.age(0.02, 1.2))
            terms["one_cycle"] = (
                f"OneCycle({self.pick(0, self.between(1e-6, 1) * self.scale / self.money):.4g})"
            )
            terms["durations"] = f"Durations({self.pick(0, self.age(1e-6, 0.01))}, {self.age(1e-10, 1e-3)})"


def build(source):
    return eval(source, dict(vars(mendp)))


def method_of(seed):
    return {3: "vi", 7: "lp"}.get(seed % 10, "pi")


@dataclass
class Outcome:
    """`kind` is confirmed, unconfirmed (no route could show that it is best), refused, wrong or crashed."""

    kind: str
    detail: str = ""
    report: object = None


def judge(seed, twisted=True):
    with warnings.catch_warnings():
        warnings.simplefilter("error", RuntimeWarning)
        try:
            try:
                result = mendp.solve(build(Problem(seed).source(twisted)), method_of(seed))
            except (mendp.InputError, mendp.ConvergenceError) as error:
                return Outcome("refused", f"{type(error).__name__}: {error}")
            report = check(result, seed=seed, cycles=CYCLES)
        except Exception:
            return Outcome("crashed", traceback.format_exc(limit=-2))
    status = {each.name: each.status for each in report.checks}
    detail = "; ".join(f"{c.name}: {c.detail}" for c in report.checks if c.status in ("failed", "undecided"))
    if not report.passed:
        return Outcome(
            "wrong", "; ".join(f"{c.name}: {c.detail}" for c in report.checks if c.status == "failed"), report
        )
    by_formula = status["analytic optimum"] == "passed" and report.optimum.unrestricted
    by_bound = status["lower bound"] == "passed" and "passed" in (
        status["cost of the policy"],
        status["simulation"],
    )
    return Outcome("confirmed" if by_formula or by_bound else "unconfirmed", detail, report)


def summary(seed):
    began = time.process_time()
    with mock.patch("mendp.mdp.solvers.linear_program.PATIENCE", LP_PATIENCE):
        outcome = judge(seed)
    checks = [(each.name, each.status) for each in outcome.report.checks] if outcome.report else []
    return Outcome(outcome.kind, outcome.detail), checks, time.process_time() - began


def soak(seeds, verbose, mapper=map):
    kinds, routes, started = collections.Counter(), collections.Counter(), time.perf_counter()
    for seed, (outcome, checks, seconds) in zip(seeds, mapper(summary, seeds), strict=True):
        kinds[outcome.kind if outcome.kind != "refused" else f"refused ({outcome.detail.split(':')[0]})"] += 1
        for name, status in checks:
            routes["theorems" if name.startswith("theorem") else name, status] += 1
        if outcome.kind not in ("confirmed", "refused") or (verbose and (outcome.detail or seconds > SLOW)):
            print(f"{seed} {method_of(seed)} {seconds:.1f} s {outcome.kind}: {outcome.detail}", flush=True)
    print(f"\n{len(seeds)} cases in {time.perf_counter() - started:.0f} s")
    for kind, count in kinds.most_common():
        print(f"{count:6} {kind}")
    for route in dict.fromkeys(route for route, _ in routes):
        print(f"{route}: {', '.join(f'{routes[route, s]} {s}' for s in ('passed', 'undecided', 'failed'))}")
    return kinds["wrong"] + kinds["crashed"]


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--cases", type=int, default=5000)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--workers", type=int, help="processes; by default one for each core")
    parser.add_argument("--verbose", action="store_true", help="also list refusals and undecided checks")
    parser.add_argument("--show", type=int, nargs="+", metavar="SEED", help="replay these cases")
    options = parser.parse_args()
    if options.show is None:
        seeds = range(options.first, options.first + options.cases)
        with ProcessPoolExecutor(options.workers) as pool:
            return 1 if soak(seeds, options.verbose, partial(pool.map, chunksize=20)) else 0
    for seed in options.show:
        print(f"{seed}: solve({Problem(seed).source()}, {method_of(seed)!r})", flush=True)
        outcome = judge(seed)
        print(f"  {outcome.report.result if outcome.report else ''}\n  {outcome.kind}: {outcome.detail}")
    return 0


if __name__ == "__main__":
    sys.exit(main())
