"""A condition for the lower bound on the long-run cost, where durations depend on the hidden state.

A belief's cost per unit time is its mean cost over its mean duration. If two states can stay confused for
ever and have different durations, the true cost is instead the mean of their two ratios, which may be less.
That cannot happen if the two may come to the same state with the same observations, or if one of them may
come to a state that is known, as when a unit is renewed.
"""

import numpy as np
from scipy import sparse

from mendp.mdp.errors import ModelError

from .blocks import Blocks
from .model import POMDP
from .vectors import owners

SAME = 1e-13  # Durations that differ by this share differ by rounding.


def check_clocks(model: POMDP, blocks: Blocks) -> None:
    """Raise `ModelError` if two states with different durations may stay confused for ever."""
    sizes, branch, block_of = blocks.sizes, owners(blocks.first_entry), owners(blocks.first_choice)
    choice = owners(blocks.first_branch)[branch]
    renews, known = np.zeros(blocks.time.shape, bool), sizes[blocks.destination[branch]] == 1
    renews[(blocks.first_state[block_of[choice]] + blocks.source)[known], blocks.action[choice[known]]] = True
    longest = np.maximum.reduceat(np.where(renews, -np.inf, blocks.time), blocks.first_state[:-1])
    shortest = np.minimum.reduceat(np.where(renews, np.inf, blocks.time), blocks.first_state[:-1])
    suspects = np.flatnonzero((longest * (1 - SAME) > shortest)[block_of, blocks.action])
    if not len(suspects):
        return
    meet = [np.eye(size, dtype=bool) for size in sizes]  # Pairs that may meet or renew, whatever is done.

    def may_meet(choice: int) -> np.ndarray:
        block = block_of[choice]
        ends = renews[blocks.first_state[block] : blocks.first_state[block + 1], blocks.action[choice]]
        found = ends | ends[:, None]
        for branch in range(blocks.first_branch[choice], blocks.first_branch[choice + 1]):
            entries, onward = slice(*blocks.first_entry[branch : branch + 2]), blocks.destination[branch]
            links = blocks.weight[entries] > 0, (blocks.source[entries], blocks.target[entries])
            step = sparse.csr_array(links, (sizes[block], sizes[onward]))
            found |= step @ (step @ meet[onward]).T
        return found

    changed = True
    while changed:
        changed = False
        for block in reversed(range(len(sizes))):
            if not meet[block].all():
                choices = range(blocks.first_choice[block], blocks.first_choice[block + 1])
                found = meet[block] | np.logical_and.reduce([may_meet(choice) for choice in choices])
                changed, meet[block] = changed or (found != meet[block]).any(), found

    for suspect in suspects.tolist():
        low, action = blocks.first_state[block_of[suspect]], blocks.action[suspect]
        time = blocks.time[low : low + sizes[block_of[suspect]], action]
        for pair in np.argwhere(~may_meet(suspect) & (time * (1 - SAME) > time[:, None]))[:1]:
            one, other = (model.states[state] for state in blocks.state[low + pair])
            raise ModelError(
                f"the states {one!r} and {other!r} may stay confused for ever, and action "
                f"{model.actions[action]!r} has a different duration in each, so the long-run cost cannot be "
                "bounded. Give the model a small discount, or give both the same duration"
            )
