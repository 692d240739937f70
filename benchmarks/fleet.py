"""Fleets of Weibull units under age replacement, beside ReLife's vectorised call.

    python benchmarks/fleet.py

Both sides start from arrays of parameters. Every age of both is judged against the root of the
textbook's first-order condition (Barlow and Proschan; Fox for discounting), found here by bisection.
"""

import sys
import tempfile
import warnings
from functools import partial
from pathlib import Path

import numpy as np
from relife.lifetime_models import Weibull as TheirWeibull
from relife.policies import AgeReplacementPolicy
from timing import best_of, duration, hardware

import mendp
from mendp.fleet.planning import plan_fleet
from mendp.fleet.register import Asset, read_fleet
from mendp.io.export import dumps, write_csv
from mendp.report.fleet import write_plan

RATE = 0.04
# The lowest and highest shape, scale, planned cost and cost at a failure.
FLEETS = {"one life": ([3, 1, 1, 5], [3, 1, 2, 20]), "own lives": ([1.5, 20, 1, 3], [5, 100, 2, 20])}
ROUNDS = {1_000: 5, 10_000: 2}
# An age that is this far off is another decision, and no longer a matter of digits.
WRONG = 0.01
# The relative error in an age that mendp allows itself.
PROMISED = 1e-6


def assets(rows):
    return [
        Asset(i, mendp.Unit(mendp.Weibull(shape, scale), planned, replace_failed=failed, discount_rate=RATE))
        for i, (shape, scale, planned, failed) in enumerate(rows.tolist())
    ]


def ours(rows):
    return np.array([advice.policy.replace_at for advice in plan_fleet(assets(rows), workers=1).advice])


def theirs(rows):
    shape, scale, planned, failed = rows.T
    if np.ptp(shape) == np.ptp(scale) == 0:  # its quickest case
        shape, scale = shape[0], scale[0]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        policy = AgeReplacementPolicy(TheirWeibull(shape, 1 / scale))
        try:
            return policy.compute_optimal_ar(RATE, cp=planned, cf=failed)
        except ValueError:  # one unit's iteration left the positive ages, which ends the whole call
            return np.full(len(rows), np.nan)


def judge(rows):
    """The age T at which (h(T) + rate) * D(T) = 1 - S(T) e^(-rate T) + planned / (failed - planned)."""
    shape, scale, planned, failed = rows.T
    points, weights = np.polynomial.legendre.leggauss(48)
    points = (points[:, None] + 1) / 2
    points, weights = points**3, weights * 1.5 * points[:, 0] ** 2  # smooths the power of age at 0
    low, high = np.zeros(len(rows)), 1e3 * scale
    for _ in range(55):
        age = (low + high) / 2
        reach = np.minimum(age, scale * 45 ** (1 / shape))
        time = reach * (weights @ np.exp(-((reach * points / scale) ** shape) - RATE * reach * points))
        hazard, lost = shape / scale * (age / scale) ** (shape - 1), (age / scale) ** shape + RATE * age
        late = (hazard + RATE) * time + np.expm1(-lost) > planned / (failed - planned)
        low, high = np.where(late, low, age), np.where(late, age, high)
    return age


def from_files(folder):
    write_plan(
        plan_fleet(read_fleet(folder / "p.toml", folder / "units.csv"), workers=1), folder / "plan.csv"
    )


def other_times(rows):
    """What is not compared with ReLife, for each unit."""
    with tempfile.TemporaryDirectory() as name:
        folder, few = Path(name), assets(rows[:100])
        (folder / "p.toml").write_text(dumps({"discount_rate": RATE, "life": {"family": "weibull"}}))
        header = ["id", "shape", "scale", "replace", "replace_failed"]
        write_csv(folder / "units.csv", header, ([i, *row] for i, row in enumerate(rows.tolist())))
        tasks = {
            "from units.csv to plan.csv": (len(rows), partial(from_files, folder)),
            "mendp.solve, one by one": (len(few), lambda: [mendp.solve(asset.unit) for asset in few]),
            "plan and forecast 10 periods": (
                len(few),
                partial(plan_fleet, few, periods=10, period=5, workers=1),
            ),
        }
        times = best_of({name: task for name, (_, task) in tasks.items()}, rounds=3, warm=False)
    for name, (count, _) in tasks.items():
        print(f"{name}: {duration(times[name].seconds / count)} a unit")


def main():
    print(f"{hardware()}; one core used\n")
    print("| Fleet | Units | mendp | ReLife | Ratio | Our worst age | ReLife's median | ReLife off by 1% |")
    print("|---|---|---|---|---|---|---|---|")
    worst = 0.0
    for name, (low, high) in FLEETS.items():
        for count, rounds in ROUNDS.items():
            rows = np.random.default_rng(0).uniform(low, high, (count, 4))
            rivals = {"ours": partial(ours, rows), "theirs": partial(theirs, rows)}
            we, they = best_of(rivals, rounds, warm=count == min(ROUNDS)).values()
            exact = judge(rows)
            our_error, their_error = np.abs(we.result / exact - 1).max(), np.abs(they.result / exact - 1)
            worst = np.maximum(worst, our_error)  # unlike max, it keeps a NaN
            peer, verdict = "raises ValueError | ", " | "
            if not np.isnan(their_error).all():
                peer = f"{duration(they.seconds)} | {we.seconds / they.seconds:.1f}"
                verdict = f"{np.nanmedian(their_error):.0e} | {np.count_nonzero(~(their_error < WRONG))}"
            times = f"{duration(we.seconds)} | {peer}"
            print(f"| {name} | {count:,} | {times} | {our_error:.0e} | {verdict} |", flush=True)
    print()
    other_times(rows[:1000])
    sys.exit(0 if worst < PROMISED else "one of our ages is wrong")


if __name__ == "__main__":
    main()
