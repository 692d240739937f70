"""A plan that can be entered at any node: how it is made from vectors, evaluated, and trimmed."""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order

from mendp.mdp.model import MDP

from .backup import Backups
from .blocks import Blocks, successors
from .chain import chain, timeless
from .model import POMDP
from .plan import Plan
from .vectors import Vectors, distinct_rows, least_at, owners, pointers, spans

PENALTY = 1e3  # Times the largest cost: the price of a step from which a controller never lets time pass.


class Controller(NamedTuple):
    """Each node belongs to one block, and has an action, and a next node for each observation."""

    block: np.ndarray
    actions: np.ndarray
    successors: np.ndarray

    def as_mdp(self, model: POMDP, blocks: Blocks) -> tuple[MDP, bool]:
        """The chain of each node in each state of its block, and whether time passes from them all."""
        node = owners(pointers(blocks.sizes[self.block]))
        pairs = node * model.n_states + blocks.state[spans(blocks.first_state, self.block)]
        cost, transition, time = chain(model, self.actions, self.successors, pairs)
        stuck, rate = timeless(transition, time), model._steps.rate
        if stuck.any():
            cost[stuck] = PENALTY * (np.abs(blocks.cost[blocks.cost < np.inf]).max() or 1.0)
            time[stuck] = step = 1 / (rate + 1 / blocks.typical_time)
            transition = sparse.diags_array(1.0 - stuck) @ transition + sparse.diags_array(
                stuck * (1 - rate * step)
            )
        return MDP(np.arange(len(pairs)), cost, transition, time, discount_rate=rate), not stuck.any()

    def plan(self, model: POMDP, start: int) -> Plan:
        """The nodes that can be reached from `start`, with those that act alike merged (Moore, 1956)."""
        actions, onward = _from(start, self.actions, self.successors)
        first, kind = distinct_rows(actions[:, None])
        while True:
            finer, kind = distinct_rows(np.column_stack([kind, np.append(kind, -1)[onward]]))
            if len(finer) == len(first):
                return Plan(model, *_from(kind[0], actions[finer], np.append(kind, -1)[onward[finer]]))
            first = finer


def link(blocks: Blocks, n_observations: int, plans: Backups, costs: Vectors, keep: bool) -> Controller:
    """A node for each plan. It goes on to the node that by these `costs` is best where its belief goes.

    With `keep`, a plan that already goes on to one of the others still does so.
    """
    first = pointers(np.diff(blocks.first_branch)[plans.choice])
    node, branch = owners(first), spans(blocks.first_branch, plans.choice)
    target = plans.onward[node, np.arange(len(node)) - first[node]] if keep else np.full(len(node), -1)
    after = successors(blocks, plans.beliefs, node[target < 0], branch[target < 0])
    target[target < 0] = least_at(costs.table(len(blocks.sizes)), after)[0]
    onward = np.full((len(plans.choice), n_observations), -1)
    onward[node, blocks.observation[branch]] = target
    return Controller(plans.beliefs.block, blocks.action[plans.choice], onward)


def slowest(blocks: Blocks, n_observations: int) -> Controller:
    """A node for each block, with the action that takes time in most states. It is a plan to fall back on."""
    timely = np.add.reduceat(np.sign(blocks.time) - np.isinf(blocks.cost), blocks.first_state[:-1])
    block = owners(blocks.first_choice)
    choice = np.flatnonzero(blocks.action == timely.argmax(axis=1)[block])
    node, branch = owners(pointers(np.diff(blocks.first_branch)[choice])), spans(blocks.first_branch, choice)
    onward = np.full((len(choice), n_observations), -1)
    onward[node, blocks.observation[branch]] = blocks.destination[branch]
    return Controller(block[choice], blocks.action[choice], onward)


def _from(start: int, actions: np.ndarray, onward: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The nodes that can be reached from `start`, numbered in the order in which they are found."""
    links = onward[onward >= 0]
    graph = sparse.csr_array(
        (np.ones(len(links)), links, pointers((onward >= 0).sum(axis=1))), (len(onward),) * 2
    )
    order = breadth_first_order(graph, start, return_predecessors=False)
    number = np.full(len(onward) + 1, -1)
    number[order] = np.arange(len(order))
    return actions[order], number[onward[order]]
