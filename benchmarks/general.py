"""General models: the catalogue, and three units on a million states beside a script that loops over them.

python benchmarks/general.py [--script path/to/opportunistic.py]

The script is examples/opportunistic.py of mendp 1.0, in a checkout of that release. Times are processor times
of all that a user gets: every mesh, the error, the structure and the thresholds.
"""

import argparse
import os
import resource
import subprocess
import sys
import time
from importlib.resources import files
from itertools import combinations
from pathlib import Path

from timing import duration, hardware

import mendp

# The tolerance at which the last mesh of the three units has over a million nodes.
TOLERANCE = 7.5e-5
CELLS = 100  # The same for the script.


def three_units() -> mendp.Model:
    """A visit costs 1.5, and 2 for each unit that it replaces. A failure adds 10, and brings a visit."""
    lives = {"a": mendp.Weibull(3, 1), "b": mendp.Weibull(3, 1.2), "c": mendp.Weibull(4, 1.4)}
    visits = ["".join(some) for size in (1, 2, 3) for some in combinations(lives, size)]

    def visit(units: str, more: float = 0) -> dict:
        return {"cost": more + 1.5 + 2 * len(units), "set": dict.fromkeys(units, 0)}

    events = {
        f"{unit}_fails": {
            "rate": f"life_{unit}({unit})",
            "choices": {units: visit(units, 10) for units in visits if unit in units},
        }
        for unit in lives
    }
    named = {f"life_{unit}": life for unit, life in lives.items()}
    return mendp.Model(
        dict.fromkeys(lives, "clock"), events, {each: visit(each) for each in visits}, lives=named
    )


def timed(model: mendp.Model, tolerance: float | None = None) -> tuple[float, dict]:
    start = time.process_time()
    answer = mendp.solve(model, tolerance=tolerance).to_dict()
    return time.process_time() - start, answer


def catalogue() -> None:
    paths = sorted(path for path in (files("mendp") / "examples").iterdir() if "[state]" in path.read_text())
    for path in paths:
        seconds, answer = min((timed(mendp.load(path)) for _ in range(2)), key=lambda each: each[0])
        share = answer["error"] / answer["cost"]
        print(f"{path.stem}: {duration(seconds)}, {answer['states']:,} states, error {share:.0e}", flush=True)


def whole_process(*words: object, path: Path | None = None) -> tuple[float, float]:
    """The processor seconds and the peak gigabytes of a Python process."""
    environment = os.environ | ({"PYTHONPATH": str(path)} if path else {})
    child = subprocess.Popen([sys.executable, *map(str, words)], env=environment)
    _, status, usage = os.wait4(child.pid, 0)
    if status:
        sys.exit(f"{words} failed")
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e9


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--script", type=Path, help="examples/opportunistic.py in a checkout of mendp 1.0")
    parser.add_argument("--three-units", type=float, metavar="TOLERANCE", help="solve only those")
    given = parser.parse_args()
    if given.three_units:
        resource.setrlimit(resource.RLIMIT_DATA, (8 * 2**30,) * 2)
        _, answer = timed(three_units(), given.three_units)
        print(f"Three units: {answer['states']:,} states, cost {answer['cost']:.6f} +- {answer['error']:.6f}")
        return
    print(hardware())
    catalogue()
    seconds, gigabytes = whole_process(__file__, "--three-units", TOLERANCE)
    print(f"The whole process: {duration(seconds)}, {gigabytes:.2f} GB")
    if given.script:
        theirs = whole_process(given.script, "--cells", CELLS, path=given.script.parent.parent)
        print(
            f"The script: {duration(theirs[0])}, {theirs[1]:.2f} GB;"
            f" {theirs[0] / seconds:.1f} times the time and {theirs[1] / gigabytes:.1f} times the memory"
        )


if __name__ == "__main__":
    main()
