"""The MDP engine beside its peers, as the tables of docs/performance.md.

python -m benchmarks.engine                  # all the sections
python -m benchmarks.engine textbook --cpu   # one section, in processor time, for a busy machine

Every solver starts from the same arrays, with kernels warm, and its answer is compared with ours.
"""

import argparse
import sys
import time
import tracemalloc
from functools import partial

import numpy as np

from mendp import mdp

from . import engine_families as more
from . import engine_textbook as book
from . import timing
from .engine_models import age_chain, chain_factor, random_model
from .engine_peers import PEER_SECONDS, mdpsolver, quantecon, storm
from .timing import best_of, capped, duration, hardware

TOLERANCE = 1e-6
SECONDS = 3  # The rounds of one comparison take about this long, if there are more than two.

# As `book.SPEED`: the model, its discount factor, and the faster of QuantEcon's methods on it.
OTHERS = {
    "garnet 20,000, 2 successors": (lambda: more.garnet(20_000), 0.99, "mpi"),
    "garnet 100, 5 successors": (lambda: more.garnet(100, 5, 5), 0.95, "mpi"),
    "dense 500": (lambda: more.dense(500), 0.99, "mpi"),
    "slippery torus 100 x 100": (lambda: more.gridworld(100), 0.999, "mpi"),
    "population 5,000": (lambda: more.population(5_000), 0.9999, "pi"),
    "stiff clusters 2,000": (lambda: more.clusters(2_000), 0.9999, "pi"),
    "queue 20,000, shuffled": (lambda: more.shuffled(book.queue(20_000))[0], 0.999, "pi"),
    "tandem 100 x 100, shuffled": (lambda: more.shuffled(book.tandem(100))[0], 0.99, "mpi"),
}


def ours(arrays, factor: float | None = None, **options) -> mdp.Solution:
    return mdp.solve(mdp.MDP(*arrays), factor, **options)


def bounded(arrays, factor: float | None = None, goal: int | None = None, **options) -> mdp.Solution:
    """With the error bound, which may otherwise be left until it is read."""
    solution = ours(arrays, factor, **options) if goal is None else mdp.solve_total(mdp.MDP(*arrays), [goal])
    _ = solution.error_bound
    return solution


def product(arrays):
    """One sparse matrix-vector product: the floor, since any solver reads the matrix once."""
    return partial(arrays[2].dot, np.ones(arrays[2].shape[1]))


def timed(**rivals):
    """Each rival's best time and result, in as many rounds as fit."""
    first = best_of(rivals, rounds=1)
    rounds = min(int(SECONDS / sum(each.seconds for each in first.values())), 50)
    later = best_of(rivals, rounds, warm=False)
    return [min(first[name], later[name], key=lambda each: each.seconds) for name in rivals]


def row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|")


def table(*headers: str) -> None:
    print()
    row(*headers)
    print("|---" * len(headers) + "|")


def own(seconds: float, floor: float) -> str:
    return f"{duration(seconds)}, {seconds / floor:.0f} products"


def ratio(number: float) -> str:
    return f"{number:,.0f}" if number >= 20 else f"{number:.1f}"


def versus_quantecon(cases: dict, tolerance: float | None = TOLERANCE) -> None:
    table("Model", "Factor", "mendp", "Products", "QuantEcon", "Its time", "Ratio", "Values differ by")
    ratios = {}
    for name, (make, factor, method, *given) in cases.items():
        arrays, [asked] = make(), given or [tolerance]
        us, them, floor = timed(
            us=partial(bounded, arrays, factor, tolerance=asked),
            them=quantecon(arrays, factor, method, asked),
            floor=product(arrays),
        )
        ratios[name], gap = them.seconds / us.seconds, np.abs(us.result.values - them.result).max()
        mine = duration(us.seconds), f"{us.seconds / floor.seconds:,.0f}"
        row(name, f"{factor:.8g}", *mine, method, duration(them.seconds), ratio(ratios[name]), f"{gap:.0e}")
    mean = np.exp(np.log([*ratios.values()]).mean())
    worst, best = (
        f"{ratio(ratios[name])} ({name})"
        for name in (min(ratios, key=ratios.get), max(ratios, key=ratios.get))
    )
    print(f"\nGeometric mean {ratio(mean)}, worst {worst}, best {best}.")


def textbook() -> None:
    versus_quantecon(book.SPEED)


def others() -> None:
    versus_quantecon(OTHERS)


def chain() -> None:
    make, factor = partial(age_chain, 200_000), chain_factor(200_000)
    versus_quantecon(
        {
            "age chain 200,000": (make, factor, "pi"),
            "the same, no tolerance": (make, factor, "pi", None),
            "random 100,000, 10 actions, 10 successors": (partial(random_model, 100_000), 0.99, "mpi"),
        }
    )


def ordered() -> None:
    table("Model", "States", "mendp", "Products", "Policies", "Error bound")
    cases = {
        "two ages": partial(book.two_ages, 700),
        "two ages, shuffled": lambda: more.shuffled(book.two_ages(700))[0],
        "two clocks, with decisions of no duration": partial(more.clocks, 580),
    }
    for name, make in cases.items():
        arrays = make()
        us, floor = timed(us=partial(bounded, arrays), floor=product(arrays))
        found, products = us.result, f"{us.seconds / floor.seconds:.0f}"
        row(
            name,
            f"{len(found.gain):,}",
            duration(us.seconds),
            products,
            found.iterations,
            f"{found.error_bound:.0e}",
        )


def beside(name: str, seconds: float, truth: float, peers: dict) -> None:
    """A row for each peer, which runs once in a process of its own."""
    for peer, call in peers.items():
        started = time.perf_counter()
        if found := capped(*call, seconds=10 * PEER_SECONDS):
            result = duration(found[0]), ratio(found[0] / seconds), f"{abs(found[1] / truth - 1):.0e}"
        elif time.perf_counter() - started >= PEER_SECONDS:
            result = f"stopped at {PEER_SECONDS} s", f"over {ratio(PEER_SECONDS / seconds)}", ""
        else:
            result = "failed", "", ""
        row(name, duration(seconds), peer, *result)


def average() -> None:
    table("Model", "mendp", "Peer", "Its time", "Ratio", "Gains differ by, relative")
    for n in 2_000, 20_000:  # The peers may not finish the larger, so the smaller compares the answers.
        [us] = timed(us=partial(bounded, arrays := tuple(age_chain(n))))
        peers = {f"mdpsolver, {name}": (mdpsolver, n, name) for name in ("mpi", "pi", "vi")}
        beside(f"age chain {n:,}", us.seconds, us.result.gain[0], {"Storm": (storm, arrays, None, 0)} | peers)


def total() -> None:
    table("Model", "mendp", "Peer", "Its time", "Ratio", "Totals differ by, relative")
    maze = book.maze(200)
    cases = {
        "maze 200 x 200": (maze, maze[2].shape[1] - 1, 0),
        "queue 2,000": (book.queue(2_000), 0, 1),
        "garnet 20,000": (more.garnet(20_000), 0, 1),
    }
    for name, (arrays, goal, start) in cases.items():
        [us] = timed(us=partial(bounded, arrays, goal=goal))
        beside(name, us.seconds, us.result.values[start], {"Storm": (storm, arrays, goal, start)})


def one_size(n: int) -> str:
    arrays = age_chain(n)
    solve = partial(ours, arrays, chain_factor(n))
    ours(age_chain(3000), 0.5)
    tracemalloc.start()
    sweeps = solve().iterations
    memory = 1 + tracemalloc.get_traced_memory()[1] / arrays.nbytes
    tracemalloc.stop()
    us, floor = best_of(
        {"ours": lambda: solve().iterations, "product": product(arrays)}, 2, warm=False
    ).values()
    return (
        f"{own(us.seconds, floor.seconds)}, {us.seconds / n * 1e9:.0f} ns a state, {sweeps} iterations; "
        f"peak memory {memory:.1f}x the model's {arrays.nbytes / 1e6:,.0f} MB, those included"
    )


def scale() -> None:
    print("Age chain, discounted")
    for n in 200_000, 2_000_000, 20_000_000:
        print(f"  {n:,} states: {capped(one_size, n, seconds=120) or 'passed its cap on time or memory'}")


def small() -> None:
    state, cost, matrix = arrays = age_chain(150)
    raw = state, cost, (matrix.data, matrix.indices, matrix.indptr)
    rivals = {method: partial(ours, raw, method=method, reference=149) for method in ("pi", "vi", "lp")}
    timed = best_of(rivals | {"product": product(arrays)}, rounds=50)
    floor = timed.pop("product").seconds
    timed |= best_of({"pi": rivals["pi"]}, rounds=2000)  # Alone, or the LP would push it out of the caches.
    print("Age chain, 150 states, average cost")
    for method, (seconds, _) in timed.items():
        print(f"  mendp ({method}): {own(seconds, floor)}")


def rule(n: int, state: int) -> dict[int, mdp.Action]:
    return {a: mdp.Action(a, {(8 * state + a + k) % n: 0.125 for k in range(8)}) for a in range(8)}


def builder() -> None:
    n = 50_000
    rivals = {
        "ours": lambda: len(mdp.build(0, partial(rule, n)).cost),
        "rule": lambda: sum(len(rule(n, s)) for s in range(n)),
    }
    us, floor = best_of(rivals, rounds=2, warm=False).values()
    print(f"Building {n:,} states with 8 actions of 8 outcomes")
    print(f"  mendp: {duration(us.seconds)}, {us.seconds / floor.seconds:.1f}x calling the rule alone")


if __name__ == "__main__":
    everything = textbook, others, chain, ordered, average, total, scale, small, builder
    sections = {section.__name__: section for section in everything}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("sections", nargs="*", help=", ".join(sections))
    parser.add_argument("--cpu", action="store_true", help="read the processor's clock, not the wall's")
    arguments = parser.parse_args()
    if not set(arguments.sections) <= set(sections):
        parser.error(f"choose among: {', '.join(sections)}")
    timing.clock = time.process_time if arguments.cpu else time.perf_counter
    sys.stdout.reconfigure(line_buffering=True)
    print(hardware())
    for name in arguments.sections or sections:
        print(f"\n## {name}")
        sections[name]()
