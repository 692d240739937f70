"""What the engine raises."""

OVERFLOW = "the values overflow; use larger units, or drop the rarest transitions"


class ModelError(ValueError):
    """The model, or what is asked of it, is not valid. The message names the state, action or argument.

    Examples
    --------
    >>> mendp.mdp.MDP(state=[0], cost=[1], transition=[[0.9]])
    Traceback (most recent call last):
    mendp.mdp.errors.ModelError: state 0, action 0: the probabilities sum to 0.9, not 1
    """


class ConvergenceError(RuntimeError):
    """A method did not reach the answer. The message says what to try.

    Examples
    --------
    >>> mendp.mdp.solve(mendp.mdp.MDP([0], [1], [[1]]), 0.9, tolerance=1e-30)  # doctest: +ELLIPSIS
    Traceback (most recent call last):
    mendp.mdp.errors.ConvergenceError: ... ask for a larger tolerance
    """


class NotUnichain(Exception):
    """Internal: the model must be decomposed first, because its gain varies or it can cycle in no time."""
