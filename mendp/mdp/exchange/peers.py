"""Models from and for other tools. Their rewards are our costs negated, and so are their values."""

import os
from typing import Any

import numpy as np

from mendp.mdp.errors import ModelError
from mendp.mdp.model import MDP

from .storage import replacing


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
        If the shapes do not agree, or the model is not valid.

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
        rewards, transition = rewards.ravel(), transition.reshape(rewards.size, -1)
    states, actions = np.asarray(s_indices), np.asarray(a_indices)
    if transition.ndim != 2 or not states.shape == actions.shape == rewards.shape == transition.shape[:1]:
        raise ModelError("s_indices, a_indices, rewards and transition must each have one row for each pair")
    rows = np.lexsort((actions, states))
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
        With the rewards negated.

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
        matrices = [sparse.csr_array(matrix) for matrix in transitions]
        n, n_actions = matrices[0].shape[0], len(matrices)
        if any(matrix.shape != (n, n) for matrix in matrices):
            raise ValueError
    except (TypeError, ValueError, IndexError):
        raise ModelError("transitions must hold a square matrix of one size for each action") from None
    if sparse.issparse(rewards):
        rewards = rewards.toarray()
    try:
        if np.ndim(rewards[0]) == 2:
            expected = np.array(
                [(p * sparse.csr_array(r)).sum(axis=1) for p, r in zip(matrices, rewards, strict=True)]
            )
        else:
            expected = np.asarray(rewards, float).T
            expected = np.tile(expected, (n_actions, 1)) if expected.ndim == 1 else expected
        if expected.shape != (n_actions, n):
            raise ValueError
    except (TypeError, ValueError, IndexError):
        raise ModelError(
            f"rewards must have shape ({n},), ({n}, {n_actions}) or ({n_actions}, {n}, {n})"
        ) from None
    rows = np.arange(n * n_actions).reshape(n_actions, n).T.ravel()
    return MDP(rows % n, 0.0 - expected.ravel()[rows], sparse.vstack(matrices, format="csr")[rows])


def write_drn(model: MDP, path: str | os.PathLike[str]) -> None:
    """Write a model in Storm's explicit format.

    The reward models are "cost" and "duration", and state 0 is "init". Storm counts steps, so where
    durations differ its `R{"cost"}min=? [LRA]` is a cost per step.

    Parameters
    ----------
    model
        The decision process.
    path
        The file, which is replaced only once it has been written in full.

    Raises
    ------
    ModelError
        If the model has a `discount_rate`.
    OSError
        If the file cannot be written.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> model = MDP(state=[0, 0, 1], cost=[-5, -10, 1], transition=[[0.5, 0.5], [0, 1], [0, 1]])
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     write_drn(model, path := pathlib.Path(folder, "model.drn"))
    ...     path.read_text().splitlines()[0]
    '@type: MDP'
    """
    if model.discount_rate:
        raise ModelError("DRN has no place for a model's own discounting; build it with discount_rate=0")
    with replacing(path) as file:
        file.write(
            "@type: MDP\n@parameters\n\n@reward_models\ncost duration\n"
            f"@nr_states\n{model.n_states}\n@nr_choices\n{len(model.cost)}\n@model\n".encode()
        )
        for state in range(model.n_states):
            lines = [f"state {state}{' init' * (state == 0)}"]
            for index, (_, cost, duration, outcomes) in enumerate(model._listing(state)):
                lines.append(f"\taction {index} [{cost!r}, {duration!r}]")
                lines += [f"\t\t{target} : {chance!r}" for target, chance in sorted(outcomes.items())]
            file.write("\n".join([*lines, ""]).encode())


def _floats(name: str, given: Any) -> np.ndarray:
    try:
        return given if getattr(given, "dtype", None) == np.float32 else np.asarray(given, float)
    except (TypeError, ValueError):
        raise ModelError(f"{name} must be an array of real numbers") from None
