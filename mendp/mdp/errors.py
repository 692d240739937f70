"""What the engine raises."""


class ModelError(ValueError):
    """The model, or what is asked of it, is not valid. The message names the culprit."""


class ConvergenceError(RuntimeError):
    """A method did not reach the answer. The message says what to try."""


class Tangled(Exception):
    """Internal: the model must be taken apart first, as its gain varies or it can cycle in no time."""
