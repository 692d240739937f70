"""One unit from its model to its refined policy, and the command's start-up, beside ReLife."""

import subprocess
import sys
from pathlib import Path

from relife.lifetime_models import Weibull
from relife.policies import AgeReplacementPolicy
from timing import best_of, duration, hardware

import mendp

EXAMPLE = Path(__file__).parent.parent / "examples" / "bearings.toml"


def ours() -> float:
    return mendp.solve(mendp.Unit(mendp.Weibull(3, 5), replace=100, replace_failed=200)).replace_at


def relife() -> float:
    return float(AgeReplacementPolicy(Weibull(3, 1 / 5)).compute_optimal_ar(cp=100, cf=200))


def process(*words: object):
    return lambda: subprocess.run([sys.executable, *map(str, words)], check=True, capture_output=True)


def main() -> None:
    print(hardware())
    timed = best_of({"ours": ours, "theirs": relife}, rounds=200)
    mine, theirs = timed["ours"], timed["theirs"]
    print(
        f"One Weibull unit: mendp {duration(mine.seconds)}, ReLife {duration(theirs.seconds)},"
        f" {theirs.seconds / mine.seconds:.2g}x; ages differ by {abs(mine.result / theirs.result - 1):.0e}"
    )
    commands = {
        "mendp solve": process("-m", "mendp", "solve", EXAMPLE),
        "import relife": process("-c", "import relife"),
        "import relife.policies": process("-c", "import relife.policies"),
    }
    for name, found in best_of(commands, rounds=5).items():
        print(f"{name}: {duration(found.seconds)}")


if __name__ == "__main__":
    main()
