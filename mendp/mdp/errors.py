"""What the engine raises."""

from typing import Any

OVERFLOW = "the values overflow; use larger units, or drop the rarest transitions"
ILL_CONDITIONED = (
    "a policy's values are beyond double precision, as some states are almost never left; "
    "drop the rarest transitions, or discount more"
)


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
    mendp.mdp.errors.ToleranceError: ... ask for a larger tolerance
    """


class ToleranceError(ConvergenceError):
    """The answer is sound, but its error bound is not within the tolerance that was asked for."""


class TimeLimitError(ConvergenceError):
    """The time limit of a solve ran out. The message gives the error bound that had been reached.

    Attributes
    ----------
    start
        How far the solve had got, for the `start` of another call. If the model had to be decomposed, it is
        the start that was given.

    Examples
    --------
    >>> model = mendp.mdp.MDP(state=[0, 0], cost=[1, 3], transition=[[1], [1]])
    >>> try:
    ...     mendp.mdp.solve(model, time_limit=1e-9)
    ... except TimeLimitError as error:
    ...     mendp.mdp.solve(model, start=error.start).gain
    array([1.])
    """

    def __init__(self, message: str, start: Any = None) -> None:
        super().__init__(message)
        self.start = start


class NotUnichain(Exception):
    """Internal: the model must be decomposed first, because its gain varies or it can cycle in no time."""
