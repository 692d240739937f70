"""The MDP engine beside its peers: `python benchmarks/engine.py`, or name some of the works to run.

Every solver starts from the same arrays, with kernels warm, and its answer is compared with ours.
"""

import signal
import sys
import tempfile
import time
import tracemalloc
from functools import partial
from pathlib import Path

import numpy as np
from engine_models import Arrays, age_chain, chain_factor, random_model
from timing import best_of, capped, duration, hardware

from mendp import mdp

PEER_SECONDS = 10  # Of processor time. A peer that needs more is stopped.


def ours(arrays: Arrays, factor: float | None = None, **options) -> mdp.Solution:
    return mdp.solve(mdp.MDP(*arrays), factor, **options)


def with_bound(arrays: Arrays) -> mdp.Solution:
    """The error bound is worked out when first read, as it is when a solution is printed."""
    solution = ours(arrays)
    _ = solution.error_bound
    return solution


def product(arrays: Arrays):
    """One sparse matrix-vector product: the floor, since any solver reads the matrix once."""
    return partial(arrays.transition.dot, np.ones(arrays.transition.shape[1]))


def versus_quantecon(title: str, arrays: Arrays, factor: float, method: str, tolerance: float | None) -> None:
    from quantecon.markov import DiscreteDP

    rewards, actions = -arrays.cost, np.arange(len(arrays.cost)) % arrays.n_actions
    rivals = {
        "ours": partial(ours, arrays, factor, tolerance=tolerance),
        "bounded": lambda: ours(arrays, factor, tolerance=tolerance).error_bound,
        "theirs": lambda: DiscreteDP(rewards, arrays.transition, factor, arrays.state, actions).solve(
            method, epsilon=tolerance
        ),
        "product": product(arrays),
    }
    us, bounded, them, floor = best_of(rivals, rounds=7).values()
    gap = np.abs(us.result.values + them.result.v).max()
    print(f"{title}\n  mendp ({us.result.method}): {own(us.seconds, floor.seconds)}")
    print(f"  with its error bound of {bounded.result:.0e}: {own(bounded.seconds, floor.seconds)}")
    print(f"  QuantEcon ({method}): {lead(them.seconds, bounded.seconds)} with the bound,", end=" ")
    print(f"{them.seconds / us.seconds:.1f}x without; values differ by {gap:.0e}")


def own(seconds: float, floor: float) -> str:
    return f"{duration(seconds)}, {seconds / floor:.0f} products"


def lead(theirs: float, mine: float) -> str:
    return f"{duration(theirs)}, {theirs / mine:,.1f}x ours"


def chain() -> None:
    n = 200_000
    versus_quantecon("Age chain, 200,000 states, discounted", age_chain(n), chain_factor(n), "pi", None)


def random() -> None:
    title = "Random, 100,000 states, 10 actions, 10 successors, factor 0.99, tolerance 1e-6"
    versus_quantecon(title, random_model(100_000), 0.99, "mpi", 1e-6)


def start_clock() -> float:
    """Give this process `PEER_SECONDS` more on the processor, so a busy machine is not held against it."""
    signal.setitimer(signal.ITIMER_PROF, PEER_SECONDS)
    return time.process_time()


def storm(n: int) -> tuple[float, float]:
    """Reading the model is left out of Storm's time, as it comes through a text file."""
    import stormpy

    with tempfile.TemporaryDirectory() as folder:
        mdp.write_drn(mdp.MDP(*age_chain(n)), path := Path(folder, "chain.drn"))
        model = stormpy.build_model_from_drn(str(path))
    formula = stormpy.parse_properties('R{"cost"}min=? [LRA]')[0]
    start = start_clock()
    gain = stormpy.model_checking(model, formula).get_value(0)
    return time.process_time() - start, float(gain)


def mdpsolver(n: int, algorithm: str) -> tuple[float, float]:
    """It reports no gain, so its policy is evaluated. Making its nested lists is left out of its time."""
    from mdpsolver import model

    arrays = age_chain(n)
    matrix, rewards = arrays.transition, (-arrays.cost).reshape(n, 2).tolist()
    chances, targets = (
        [[row[:2], row[2:]] for row in part.reshape(n, 3).tolist()] for part in (matrix.data, matrix.indices)
    )
    start = start_clock()
    solver = model()
    solver.mdp(rewards=rewards, tranMatProbs=chances, tranMatColumns=targets)
    solver.solve(algorithm, tolerance=1e-6, criterion="average", parallel=False)
    seconds = time.process_time() - start
    return seconds, mdp.evaluate(mdp.MDP(*arrays), solver.getPolicy()).gain[0]


def average() -> None:
    for n in 2_000, 20_000:  # The peers may not finish the larger, so the smaller compares the answers.
        arrays = age_chain(n)
        us, floor = best_of(
            {"ours": partial(with_bound, arrays), "product": product(arrays)}, rounds=50
        ).values()
        print(f"Age chain, {n:,} states, average cost")
        print(f"  mendp ({us.result.method}), with its error bound: {own(us.seconds, floor.seconds)}")
        peers = {f"mdpsolver ({name})": (mdpsolver, n, name) for name in ("mpi", "pi", "vi")}
        for name, call in ({"Storm": (storm, n)} | peers).items():
            started = time.perf_counter()
            if found := capped(*call, seconds=10 * PEER_SECONDS):
                gap = abs(found[1] / us.result.gain[0] - 1)
                print(f"  {name}: {lead(found[0], us.seconds)}; gain differs by {gap:.0e} of itself")
            elif time.perf_counter() - started >= PEER_SECONDS:
                print(f"  {name}: stopped at {lead(PEER_SECONDS, us.seconds)}")
            else:
                print(f"  {name}: failed")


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
    works = {work.__name__: work for work in (chain, average, random, scale, small, builder)}
    if not set(sys.argv[1:]) <= set(works):
        sys.exit(f"choose among: {', '.join(works)}")
    sys.stdout.reconfigure(line_buffering=True)
    print(hardware())
    for name in sys.argv[1:] or works:
        works[name]()
