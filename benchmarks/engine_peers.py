"""The engine's peers, each started from the same arrays as the engine."""

import signal
import tempfile
import time
from pathlib import Path

import numpy as np

from mendp import mdp

from .engine_models import age_chain

PEER_SECONDS = 10  # Of processor time. A peer that needs more is stopped.


def quantecon(arrays, factor: float, method: str, tolerance: float | None):
    """A function that builds and solves the model, and returns its costs."""
    from quantecon.markov import DiscreteDP

    state, cost, matrix = arrays
    rewards, actions = -cost, np.arange(len(state)) - np.searchsorted(state, state)

    def run() -> np.ndarray:
        model = DiscreteDP(rewards, matrix, factor, state, actions)
        return -model.solve(method, epsilon=tolerance, max_iter=10**6).v

    return run


def start_clock() -> float:
    """Give this process `PEER_SECONDS` more on the processor, so a busy machine is not held against it."""
    signal.setitimer(signal.ITIMER_PROF, PEER_SECONDS)
    return time.process_time()


def storm(arrays, goal: int | None, start: int) -> tuple[float, float]:
    """The time, and from `start` the total cost to `goal` or else the gain. Reading its file is not timed."""
    import stormpy

    with tempfile.TemporaryDirectory() as folder:
        mdp.write_drn(mdp.MDP(*arrays), path := Path(folder, "model.drn"))
        text = path.read_text()
        path.write_text(
            text.replace(f"state {goal}\n", f"state {goal} goal\n").replace(
                f"state {goal} init", f"state {goal} init goal"
            )
        )
        model = stormpy.build_model_from_drn(str(path))
    target = "LRA" if goal is None else 'F "goal"'
    formula = stormpy.parse_properties(f'R{{"cost"}}min=? [{target}]')[0]
    began = start_clock()
    found = stormpy.model_checking(model, formula).get_value(start)
    return time.process_time() - began, float(found)


def mdpsolver(n: int, algorithm: str) -> tuple[float, float]:
    """On the age chain. It reports no gain, so its policy is evaluated. Making its lists is not timed."""
    from mdpsolver import model

    arrays = age_chain(n)
    matrix, rewards = arrays.transition, (-arrays.cost).reshape(n, 2).tolist()
    chances, targets = (
        [[row[:2], row[2:]] for row in part.reshape(n, 3).tolist()] for part in (matrix.data, matrix.indices)
    )
    began = start_clock()
    solver = model()
    solver.mdp(rewards=rewards, tranMatProbs=chances, tranMatColumns=targets)
    solver.solve(algorithm, tolerance=1e-6, criterion="average", parallel=False)
    seconds = time.process_time() - began
    return seconds, mdp.evaluate(mdp.MDP(*arrays), solver.getPolicy()).gain[0]
