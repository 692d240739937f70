"""Changing a policy so that its chain has one recurrent class, in which time passes."""

import numpy as np

from mendp.mdp.errors import NotUnichain
from mendp.mdp.system import System

from .attractor import attract
from .end_components import end_components


def make_unichain(system: System, policy: np.ndarray, changed: np.ndarray, improved: bool) -> bool:
    """Change `policy` where needed, and say whether it was. Raises `NotUnichain` if the model is to blame.

    `changed` marks the states whose rows are new, and `improved` says that exact values chose them. A class
    that holds such a state is then better than the last policy's, and a new cycle of no duration earns money.
    """
    chain = system.under(policy)
    label, _, number = end_components(chain)
    members = np.flatnonzero(label >= 0)
    cost, time, new, dear = (
        np.bincount(label[members], by_state[members], number)
        for by_state in (chain.cost, chain.time, changed, chain.cost > 0)
    )
    if not time.all():
        if improved or not dear[time == 0].all() or not let_time_pass(system, policy):
            raise NotUnichain
        make_unichain(system, policy, changed, improved)
        return True
    if number > 1 and not attract(system, policy, label == np.lexsort((cost / time, new == 0))[0]):
        raise NotUnichain
    return number > 1


def let_time_pass(system: System, policy: np.ndarray) -> bool:
    """Change `policy` so that it cannot cycle in no time, and say whether that could be done."""
    reached = system.time[policy] > 0
    if attract(system, policy, reached):
        return True
    timed = system.least(np.where(system.time > 0, system.cost, np.inf))
    fresh = (system.time[timed] > 0) & ~reached
    policy[fresh] = timed[fresh]
    return attract(system, policy, reached | fresh)
