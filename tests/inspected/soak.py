"""Random inspected units: `error` must hold against a tighter solve, and no check may fail.

Run it as `make soak-inspected`, or `python tests/inspected/soak.py FIRST LAST` for a range of seeds.
"""

import sys
import time
import traceback

import numpy as np

from mendp import GammaWear, Grades, InspectedUnit, solve
from mendp.validate import check

HAZARDS = (
    "{level} * 2 * (age / {life})",
    "{level} * 6 * (age / {life})**5",
    "{level} * 0.6 * (age / {life})**-0.4",
    "{level} * exp(2 * age / {life}) / 3",
    "{level} * (0.1 if age < 0.7 * {life} else 4)",
    "{level} * (0.3 + 3 * exp(-(5 * (age / {life} - 0.5))**2))",
)


def draw(seed):
    """A unit with any mixture of the features, in any units of time and money."""
    random = np.random.default_rng(seed)

    def between(low, high):
        return float(np.exp(random.uniform(np.log(low), np.log(high))))

    life, money, readings = between(1e-3, 1e5), between(1e-2, 1e6), None
    if random.random() < 0.4:
        steps, limit = between(0.5, 2000), between(1e-2, 1e3)
        condition = GammaWear(steps / life, limit / steps, limit)
    else:
        count = random.integers(2, 6)
        rates = np.diag([between(0.3, 3) * count / life for _ in range(count - 1)], 1)
        rates += (random.random((count, count)) < 0.15) * (1 - np.eye(count)) * between(0.05, 1) / life
        levels = np.sort([between(0.02, 8) / life for _ in range(count)]).tolist()
        forms = [random.choice(HAZARDS) if random.random() < 0.5 else "{level}"] * count
        if random.random() < 0.3:
            forms[0] = "{level}"
        hazards = [form.format(level=level, life=life) for form, level in zip(forms, levels, strict=True)]
        condition = Grades(rates, hazards)
        if random.random() < 0.4:
            readings = between(0.03, 0.6) ** np.abs(np.subtract.outer(range(count), range(count)))
            readings /= readings.sum(axis=1, keepdims=True)
    hidden = random.random() < 0.4
    return InspectedUnit(
        condition,
        inspect=money * between(2e-3, 0.3),
        replace=money,
        replace_failed=money * between(1 if hidden else 1.3, 40),
        every=life * between(0.03, 1) if random.random() < 0.45 else None,
        readings=readings,
        failure="hidden" if hidden else "evident",
        downtime=hidden * money / life * between(2, 300),
        discount_rate=between(0.01, 2) / life if random.random() < 0.4 else 0,
    )


def faults(unit, method):
    """What is wrong with the result, and a line on it."""
    start = time.process_time()
    result = solve(unit, method)
    seconds = time.process_time() - start
    tight = solve(unit, tolerance=2e-5 if unit.variable and not unit.every else 5e-6)
    gap = abs(result.cost - tight.cost)
    found = [
        f"{each.name}: {each.detail}"
        for each in check(result, cycles=20_000).checks
        if each.status == "failed"
    ]
    found += ["the error does not hold"] * (gap > result.error + tight.error)
    found += ["the tolerance was missed"] * (result.error > 1e-4 * result.cost)
    features = [unit.variable or "grades", *["noisy"] * unit.noisy, "fixed" if unit.every else "free"]
    features += [unit.failure, *["discounted"] * bool(unit.discount_rate), method, result.first.action]
    figures = f"error {result.error / result.cost:.0e}, moved {gap / result.cost:.0e}"
    return (
        found,
        f"{' '.join(features)}: {seconds:.1f} s, {figures}, rule {result.rule.cost / result.cost:.3f}",
    )


def main(first, last):
    failures = 0
    for seed in range(first, last):
        try:
            found, line = faults(draw(seed), ("pi", "vi", "lp")[seed % 3])
        except Exception:
            found, line = [traceback.format_exc(limit=-3)], "raised"
        print(seed, line, *(f"\n  FAULT {each}" for each in found), flush=True)
        failures += bool(found)
    print(f"{failures} of {last - first} units had a fault")
    return bool(failures)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
