"""Models with hidden states beside Storm: `python benchmarks/hidden.py [seconds for each model]`.

Storm bounds a total cost. So a discount becomes a chance of stopping, and the observation becomes a part of
the state. Its lower bound comes from a regular grid of beliefs, and its upper bound from unfolding those
that can be reached. Each is run with ever finer settings, and is given its best run that ends within the time
that we have for both bounds. Storm's earlier runs and the reading of its model are not counted.
"""

import functools
import itertools
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from timing import capped, duration, hardware

from mendp import mdp

WEAR = np.array([[0.85, 0.13, 0.02], [0, 0.7, 0.3], [0, 0, 1]])
READINGS = np.array([[0.75, 0.2, 0.05], [0.2, 0.6, 0.2], [0.05, 0.25, 0.7]])
FIRST = np.array([[1.0, 0, 0]] * 3)  # As a transition it renews, and as an observation it shows nothing.
SETTINGS = {
    "lower": [1, 2, 3, 4, 6, 8, 12, 16, 32, 64, 128, 256, 512],
    "upper": [10**4, 10**5, 3 * 10**5, 10**6, 3 * 10**6, 10**7],
}
PRECISION = 1e-6  # Storm iterates, so its bounds may be out by about this share.
GRACE = 5  # Times its allowance on the wall clock, after which a run of Storm is stopped.


def machine() -> mdp.POMDP:
    return mdp.read_pomdp(Path(__file__).parent.parent / "examples" / "machine.pomdp")


def plant(units: int) -> mdp.POMDP:
    """Units of three grades, of which one may be bad. All are run, or inspected, or one is replaced."""

    def joint(matrices: list[np.ndarray]) -> np.ndarray:
        return functools.reduce(np.kron, matrices)

    replacing = [joint([FIRST if j == i else WEAR for j in range(units)]) for i in range(units)]
    unseen, bad = joint([FIRST] * units), (np.array([*itertools.product(range(3), repeat=units)]) == 2).sum(1)
    return mdp.POMDP(
        [joint([WEAR] * units)] * 2 + replacing,
        [unseen, joint([READINGS] * units)] + [unseen] * units,
        100 * (bad > 1)[:, None] + [0, 2, *range(20, 20 + units)],
        np.eye(3**units)[0],
        discount_factor=0.9,
    )


def unstructured() -> mdp.POMDP:
    """Random chances, whose beliefs fill the simplex: the hard case for any grid."""
    generator = np.random.default_rng(0)
    transition = 0.65 * np.eye(12) + 0.35 * generator.dirichlet(np.full(12, 0.2), (4, 12))
    observation = generator.dirichlet(np.full(4, 0.7), (4, 12))
    return mdp.POMDP(transition, observation, 10 * generator.random((12, 4)), discount_factor=0.95)


MODELS = {
    "One machine": machine,
    "Two units": functools.partial(plant, 2),
    "Three units": functools.partial(plant, 3),
    "Random": unstructured,
}


def as_drn(model: mdp.POMDP) -> str:
    """Storm's text format. State 0 draws the start, 1 is the end, and the rest hold an observation too."""
    n, width, factor = model.n_states, len(model.observations), model.discount_factor

    def action(name: int, cost: float, chances: np.ndarray, end: float) -> str:
        lines = [f"\t\t{2 + pair} : {float(chances[pair])!r}" for pair in np.flatnonzero(chances)]
        return "\n".join([f"\taction a{name} [{float(cost)!r}]", *[f"\t\t1 : {end!r}"] * (end > 0), *lines])

    lines = ["state 0 {0} init", action(0, 0, np.kron(model.start, np.eye(width)[0]), 0)]
    lines += ["state 1 {1} end", action(0, 0, np.zeros(0), 1.0)]
    moves, sights = ([matrix.toarray() for matrix in each] for each in (model.transition, model.observation))
    for state, seen in np.ndindex(n, width):
        lines.append(f"state {2 + state * width + seen} {{{2 + seen}}}")
        for taken, cost in enumerate(model.cost[state]):
            chances = factor * (moves[taken][state, :, None] * sights[taken]).ravel()
            lines.append(action(taken, cost, chances, 1 - factor))
    head = "@type: POMDP\n@parameters\n\n@reward_models\ncost\n"
    counts = f"@nr_states\n{2 + n * width}\n@nr_choices\n{2 + n * width * len(moves)}\n@model\n"
    return head + counts + "\n".join(lines) + "\n"


def storm(path: str, side: str, setting: int) -> tuple[float, float]:
    """One bound, and the processor time that it took."""
    import stormpy.io
    import stormpy.pomdp

    options = stormpy.io.DirectEncodingParserOptions()
    options.build_choice_labeling = True
    model = stormpy.build_model_from_drn(path, options=options)
    formula, began = stormpy.parse_properties('R{"cost"}min=? [F "end"]')[0], time.process_time()
    if side == "lower":
        found = stormpy.pomdp.verify_with_belief_discretization(model, formula, setting)
    else:
        found = stormpy.pomdp.verify_with_belief_unfolding(model, formula, max_exploration_size=setting)
    return float(found.value), time.process_time() - began


def best_of_storm(path: str, side: str, seconds: float) -> tuple[float, float]:
    """The best bound of a run that ended in time, and that run's time."""
    runs = [(-np.inf if side == "lower" else np.inf, seconds)]
    for setting in SETTINGS[side]:
        run = capped(storm, path, side, setting, seconds=GRACE * seconds + 10, gigabytes=6)
        if run is None or run[1] > seconds:
            break
        runs.append(run)
        if run[1] > seconds / 2:
            break
    return max(runs) if side == "lower" else min(runs)


def main(seconds: float) -> None:
    print(f"{hardware()}. At most {seconds:g} s for each model; processor times.")
    for name, make in MODELS.items():
        model = make()
        mdp.solve_hidden(model, relative_tolerance=0.1)  # Compiles the kernels.
        began = time.process_time()
        best = mdp.solve_hidden(model, time_limit=seconds)
        spent = duration(time.process_time() - began)
        print(f"{name}, {model}\n  mendp: {best.lower:.8g} to {best.upper:.8g}, gap {best.gap:.2g}, {spent}")
        with tempfile.TemporaryDirectory() as folder:
            (path := Path(folder, "model.drn")).write_text(as_drn(model))
            (low, low_time), (high, high_time) = (
                best_of_storm(str(path), side, seconds) for side in SETTINGS
            )
        apart = max(low - best.upper, best.lower - high) / abs(best.upper)
        agree = "The intervals agree" if apart <= PRECISION else f"THE INTERVALS ARE {apart:.1e} APART"
        print(f"  Storm: {low:.8g} to {high:.8g}, gap {high - low:.2g}, {duration(low_time + high_time)}")
        print(f"  Storm's gap is {(high - low) / best.gap:,.0f} times ours. {agree}.", flush=True)


if __name__ == "__main__":
    main(float(sys.argv[1]) if len(sys.argv) > 1 else 5)
