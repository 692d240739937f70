"""A model or a policy as a graph."""

from collections.abc import Hashable
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from mendp.mdp.arguments import policy_rows
from mendp.mdp.model import MDP
from mendp.mdp.structure.end_components import end_components

if TYPE_CHECKING:
    import networkx as nx


class RecurrentClass(NamedTuple):
    """States that are never left, and all lead to each other.

    Parameters
    ----------
    states
        Their labels.
    period
        The greatest common divisor of the numbers of steps in which a state can return.

    Examples
    --------
    >>> recurrent_classes(MDP([0, 1], [0, 0], [[0, 1], [1, 0]]))[0].period
    2
    """

    states: list[Hashable]
    period: int


def recurrent_classes(model: MDP, policy: ArrayLike | None = None) -> list[RecurrentClass]:
    """The recurrent classes of a policy, or the maximal end components of a model.

    Parameters
    ----------
    model
        The decision process.
    policy
        For each state, the index of its action. Without one, the classes are the largest sets that some
        policy can make recurrent.

    Returns
    -------
    list of RecurrentClass
        In the order of their first states.

    Raises
    ------
    ModelError
        If a state has no such action.

    Examples
    --------
    >>> recurrent_classes(MDP([0, 1, 2], [0, 0, 0], [[0, 1, 0], [0, 0, 1], [0, 1, 0]]))
    [RecurrentClass(states=[1, 2], period=2)]
    """
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import dijkstra

    system = model._system if policy is None else model._system.under(policy_rows(model, policy))
    rows = system.entry_rows()
    moves = np.bincount(rows, system.data, len(system.cost)) > 0  # Discounting may have left nothing.
    label, inside, number = end_components(system._replace(rate=0.0), moves)
    if number == 0:
        return []
    live = inside[rows] & (system.data > 0)
    sources, targets = system.owners()[rows[live]], system.indices[live].astype(np.int64)
    members = np.flatnonzero(label >= 0)
    members = members[np.argsort(label[members], kind="stable")]
    starts = np.searchsorted(label[members], np.arange(number))

    # The period is the greatest common divisor of the detours that edges make from shortest paths.
    links = csr_array((np.ones(len(sources)), (sources, targets)), shape=(model.n_states,) * 2)
    depth = dijkstra(links, indices=members[starts], unweighted=True, min_only=True)
    periods = np.zeros(number, np.int64)
    np.gcd.at(periods, label[sources], (depth[sources] + 1 - depth[targets]).astype(np.int64))
    groups = np.split(members, starts[1:])
    return [
        RecurrentClass([model.states[state] for state in groups[i].tolist()], int(periods[i]))
        for i in np.argsort(members[starts])
    ]


def to_networkx(model: MDP, policy: ArrayLike | None = None) -> "nx.MultiDiGraph":
    """The states as nodes, with an edge for each outcome of each action.

    Parameters
    ----------
    model
        The decision process.
    policy
        For each state, the index of its action. With one, only its actions have edges.

    Returns
    -------
    networkx.MultiDiGraph
        An edge's key is its action's index, and it has `action`, `probability`, `cost` and `duration`.
        `graph.graph["recurrent_classes"]` is what `recurrent_classes` gives. Each node has
        `recurrent_class`, its place in that list, and `period`; both are None if it is transient.

    Raises
    ------
    ModelError
        If a state has no such action.

    Examples
    --------
    >>> model = MDP(state=[0, 0, 1], cost=[-5, -10, 1], transition=[[0.5, 0.5], [0, 1], [0, 1]])
    >>> list(to_networkx(model, [1, 0]).edges)
    [(0, 1, 1), (1, 1, 0)]
    """
    import networkx as nx

    classes = recurrent_classes(model, policy)
    graph = nx.MultiDiGraph(recurrent_classes=classes)
    graph.add_nodes_from((state, {"recurrent_class": None, "period": None}) for state in model.states)
    for place, (states, period) in enumerate(classes):
        graph.add_nodes_from((state, {"recurrent_class": place, "period": period}) for state in states)
    chosen = None if policy is None else np.asarray(policy)
    for number, state in enumerate(model.states):
        for key, (action, cost, duration, outcomes) in enumerate(model._listing(number)):
            if chosen is None or chosen[number] == key:
                facts = {"action": action, "cost": cost, "duration": duration}
                for target, chance in outcomes.items():
                    graph.add_edge(state, model.states[target], key, probability=chance, **facts)
    return graph
