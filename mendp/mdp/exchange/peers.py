"""Models from other tools. Their rewards are our costs negated, and so are their values."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from mendp.mdp.arrays import whole_numbers
from mendp.mdp.errors import ModelError
from mendp.mdp.model import MDP

_MALFORMED = TypeError, ValueError, LookupError, OverflowError


def from_quantecon(rewards: Any, transition: Any, s_indices: Any = None, a_indices: Any = None) -> MDP:
    """The model of QuantEcon's `DiscreteDP(R, Q, beta, s_indices, a_indices)`. Give `beta` to `solve`.

    Parameters
    ----------
    rewards, transition
        `R` and `Q`, of shapes (n, m) and (n, m, n), or with a row for each state-action pair.
    s_indices, a_indices
        The state and the action of each row, in the second form.

    Returns
    -------
    MDP
        With the rewards negated. A pair whose reward is -inf is left out, so an action's index may
        change. Its label is QuantEcon's index.

    Raises
    ------
    ModelError
        If the shapes do not agree, a pair is given twice, or the model is not valid.

    Examples
    --------
    >>> from_quantecon([[5, 10], [-np.inf, -1]], [[[0.5, 0.5], [0, 1]], [[0, 1], [0, 1]]]).cost
    array([ -5., -10.,   1.])
    """
    rewards = _floats("rewards", rewards)
    transition = transition.tocsr() if hasattr(transition, "tocsr") else _floats("transition", transition)
    if s_indices is None and a_indices is None:
        if rewards.ndim != 2 or transition.shape != (*rewards.shape, len(rewards)):
            raise ModelError(
                "without s_indices and a_indices, rewards must have shape (n, m) and transition (n, m, n), "
                f"not {rewards.shape} and {transition.shape}"
            )
        s_indices, a_indices = np.indices(rewards.shape).reshape(2, -1)
        rewards, transition = rewards.ravel(), transition.reshape(rewards.size, len(rewards))
    states, actions = whole_numbers("s_indices", s_indices), whole_numbers("a_indices", a_indices)
    if transition.ndim != 2 or not states.shape == actions.shape == rewards.shape == transition.shape[:1]:
        raise ModelError("s_indices, a_indices, rewards and transition must each have one row for each pair")
    rows = np.lexsort((actions, states))
    for row in rows[1:][(np.diff(states[rows]) == 0) & (np.diff(actions[rows]) == 0)][:1]:
        raise ModelError(f"state {states[row]}, action {actions[row]} is given twice; keep one of its rows")
    rows = rows[rewards[rows] != -np.inf]
    return MDP(states[rows], 0.0 - rewards[rows], transition[rows], actions=actions[rows].tolist())


def from_mdptoolbox(transitions: Any, rewards: Any) -> MDP:
    """The model of pymdptoolbox's `P` and `R`.

    Parameters
    ----------
    transitions
        An (S, S) matrix for each action, dense or sparse.
    rewards
        Of shape (S,) or (S, A), or like `transitions` with a reward for each transition.

    Returns
    -------
    MDP
        With the rewards negated. An action whose reward is -inf is left out, so an action's index may
        change. Its label is the toolbox's index.

    Raises
    ------
    ModelError
        If the shapes do not agree, or the model is not valid.

    Examples
    --------
    >>> from_mdptoolbox([[[1, 0], [0, 1]], [[0, 1], [1, 0]]], [[1, 2], [3, 4]]).cost
    array([-1., -2., -3., -4.])
    """
    from scipy import sparse

    try:
        matrices = [_sparse("transitions", matrix) for matrix in transitions]
        n, n_actions = matrices[0].shape[0], len(matrices)
        if any(matrix.shape != (n, n) for matrix in matrices):
            raise ValueError
    except _MALFORMED:
        raise ModelError("transitions must hold a square matrix of one size for each action") from None
    try:
        if sparse.issparse(rewards) or isinstance(rewards, np.matrix):
            rewards = sparse.csr_array(rewards).toarray()
        if np.ndim(rewards[0]) == 2:
            expected = np.array([_expected(p, r) for p, r in zip(matrices, rewards, strict=True)])
        else:
            expected = _floats("rewards", rewards).T
            expected = np.tile(expected, (n_actions, 1)) if expected.ndim == 1 else expected
        if expected.shape != (n_actions, n):
            raise ValueError
    except _MALFORMED:
        raise ModelError(
            f"rewards must have shape ({n},), ({n}, {n_actions}) or ({n_actions}, {n}, {n})"
        ) from None
    rows = np.arange(n * n_actions).reshape(n_actions, n).T.ravel()
    rows = rows[expected.ravel()[rows] != -np.inf]
    matrix = sparse.vstack(matrices, format="csr")[rows]
    return MDP(rows % n, 0.0 - expected.ravel()[rows], matrix, actions=(rows // n).tolist())


def from_gymnasium(env: Any) -> MDP:
    """The model of a Gymnasium environment that has a transition table, as the toy-text ones do.

    Parameters
    ----------
    env
        The environment, wrapped or not, or its table `P`. `P[state][action]` lists the outcomes as
        `(probability, next state, reward, terminated)`.

    Returns
    -------
    MDP
        With the rewards negated, and the environment's states and actions as labels. An outcome that
        terminates leads to one further state, "end", which is the last and costs nothing. A wrapper's limit
        on the steps is no part of the table.

    Raises
    ------
    ModelError
        If there is no table, or naming the state and action at fault.

    Examples
    --------
    >>> table = {0: {0: [(0.5, 0, -1, False), (0.5, 0, 7, True)]}}
    >>> mendp.mdp.solve_total(from_gymnasium(table), terminal=["end"]).value(0)
    -6.0
    """
    table = env if isinstance(env, Mapping | list) else getattr(getattr(env, "unwrapped", env), "P", None)
    if not isinstance(table, Mapping | list) or not table:
        raise ModelError("the environment has no transition table P, as FrozenLake, Taxi and CliffWalking do")
    states = _in_order(table)
    number, end = {state: place for place, state in enumerate(states)}, len(states)
    rows, chances, targets, ends = [], list[float](), list[int](), [0]
    for owner, state in enumerate(states):
        try:
            for action in _in_order(table[state]):
                cost = 0.0
                for chance, target, reward, terminated, *_ in table[state][action]:
                    chances.append(float(chance))
                    targets.append(end if terminated else number[target])
                    cost -= chances[-1] * float(reward)
                rows.append((owner, action, cost))
                ends.append(len(targets))
        except _MALFORMED:
            raise ModelError(
                f"state {state!r}: each action must list (probability, next state, reward, terminated), "
                "with next states that are in the table"
            ) from None
    if end in targets:
        states, rows = [*states, "end"], [*rows, (end, 0, 0.0)]
        chances, targets, ends = [*chances, 1.0], [*targets, end], [*ends, len(targets) + 1]
    owners, actions, costs = ([row[k] for row in rows] for k in range(3))
    matrix = np.array(chances), np.array(targets, int), np.array(ends)
    return MDP(owners, costs, matrix, states=states, actions=actions)


def _in_order(table: Any) -> list[Any]:
    """The keys of a mapping, sorted if they are numbers, or the indices of a list."""
    keys = list(table) if isinstance(table, Mapping) else list(range(len(table)))
    return sorted(map(int, keys)) if all(isinstance(key, int | np.integer) for key in keys) else keys


def _expected(chances: Any, rewards: Any) -> np.ndarray:
    """Each row's mean reward. One that cannot be had does not count, unless the whole row is empty."""
    rewards = _sparse("rewards", rewards)
    if rewards.shape != chances.shape:
        raise ValueError
    entries, expected = chances.tocoo(), np.zeros(chances.shape[0])  # A pair may be stored more than once.
    if (live := (entries.data > 0) & (entries.data < np.inf)).any():
        rows, columns = entries.row[live], entries.col[live]
        np.add.at(expected, rows, entries.data[live] * rewards[rows, columns])
    return np.where(chances.sum(axis=1) == 0, rewards.sum(axis=1), expected)


def _sparse(name: str, given: Any) -> Any:
    from scipy import sparse

    if not sparse.issparse(given):
        given = _floats(name, given)  # SciPy would take a pair of numbers for a shape.
    if given.ndim != 2 or given.dtype.kind == "c":
        raise ValueError
    return sparse.csr_array(given)


def _floats(name: str, given: Any) -> np.ndarray:
    """Single precision is kept, since the sums of such probabilities may be further off."""
    try:
        array = np.asarray(given)
        if array.dtype.kind not in "fiubO":
            raise TypeError
        return array if array.dtype == np.float32 else array.astype(float, copy=False)
    except (TypeError, ValueError, OverflowError):
        raise ModelError(f"{name} must be an array of real numbers") from None
