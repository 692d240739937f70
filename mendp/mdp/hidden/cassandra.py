"""Reading a model in Anthony Cassandra's .pomdp format."""

import math
import os
import warnings
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from mendp.encoding import decoded
from mendp.mdp.errors import ModelError

from .checking import unstacked
from .entries import Entries
from .model import POMDP
from .preamble import ROUNDED, Preamble, read_preamble
from .tokens import NUMBER, PREAMBLE, TABLES, Tokens, quoted
from .vectors import owners

MAX_BYTES = 50_000_000
MAX_ENTRIES = 10_000_000  # Of T or O, other than 0, once wildcards are spelled out.

AXES = {
    "T": ("action", "state", "state"),
    "O": ("action", "state", "observation"),
    "R": ("action", "state", "state", "observation"),
}


def read_pomdp(path: str | os.PathLike[str]) -> POMDP:
    """Read a model in Cassandra's .pomdp format. Rewards are negated, since costs are minimised.

    Parameters
    ----------
    path
        A text file of at most 50 MB. docs/hidden.md gives the format and its other limits.

    Returns
    -------
    POMDP
        With the file's names as labels. A file with `discount: 1` gives, with a warning, a model of the
        long-run cost per step.

    Raises
    ------
    ModelError
        If the file cannot be read, is not valid or is past a limit. The message names the line.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> text = '''
    ... discount: 0.9  values: cost  states: good worn  actions: run replace  observations: quiet knock
    ... start: good
    ... T: run  0.9 0.1  0 1
    ... T: replace : * : good 1
    ... O: *  0.8 0.2  0.3 0.7
    ... R: run : worn : * : * 2
    ... R: replace : * : * : * 5
    ... '''
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "machine.pomdp")
    ...     _ = path.write_text(text)
    ...     read_pomdp(path)
    POMDP(2 states, 2 actions, 2 observations, discount factor 0.9)
    """
    tokens = Tokens(_text(path), os.fspath(path))
    head = read_preamble(tokens)
    tables = {name: Entries(*(head.counts[axis] for axis in axes)) for name, axes in AXES.items()}
    while tokens.peek():
        _read_statement(tokens, head, tables)
    transition, observation = (_matrices(tokens, head, name, tables[name]) for name in "TO")
    shape = head.counts["state"], head.counts["action"]
    try:
        labels: dict[str, Any] = {f"{kind}s": head.labels(kind) for kind in head.counts}
        model = POMDP(transition, observation, np.zeros(shape), head.start, **labels)
        steps, row = model._steps, owners(model._steps.first)
        values = tables["R"].at(row % shape[1], row // shape[1], steps.target, steps.observation)[0]
        cost = head.sign * np.bincount(row, steps.weight * values, math.prod(shape)).reshape(shape) + 0.0
        model = replace(model, cost=cost, discount_factor=head.discount if head.discount < 1 else None)
    except ModelError as error:
        raise ModelError(f"{tokens.source}: {error}") from None
    if head.discount == 1:
        warnings.warn(
            f"{tokens.source} has no discount, so it is for the long-run cost per step",
            stacklevel=2,
        )
    return model


def _text(path: str | os.PathLike[str]) -> str:
    if not isinstance(path, str | os.PathLike):
        raise ModelError(f"path must be the name of a file, not {type(path).__name__}")
    try:
        with open(path, "rb") as file:
            data = file.read(MAX_BYTES + 1)
    except (OSError, ValueError) as error:
        raise ModelError(f"cannot read {path}: {getattr(error, 'strerror', error)}. Check the path") from None
    if len(data) > MAX_BYTES:
        raise ModelError(f"{path} is larger than the limit of {MAX_BYTES / 1e6:g} MB. Is it the right file?")
    text = decoded(data)
    if "\0" in text:
        raise ModelError(f"{path} is not a text file. Save it as plain text, in UTF-8")
    return text


def _read_statement(tokens: Tokens, head: Preamble, tables: dict[str, Entries]) -> None:
    """Read one statement of T, O or R. Its numbers fill the axes that it does not name."""
    place, name = tokens.place, tokens.peek()
    if name not in TABLES or not tokens.at_statement():
        advice = (
            "the statement before it has too many numbers" if NUMBER.fullmatch(name) else "write T:, O: or R:"
        )
        advice = "it must come before any T:, O: or R:" if name in PREAMBLE else advice
        raise tokens.error(f"{quoted(name)} cannot begin a statement here; {advice}")
    tokens.place += 1
    table, index = tables[name], []
    for axis in AXES[name]:
        if tokens.skip(":"):
            index.append(tokens.index(axis, head.names[axis], head.counts[axis]))
    rest, chances = table.shape[len(index) :], name != "R"
    if len(rest) > 2:
        raise tokens.error(
            "R: needs at least an action and a state, as in `R: action : state : * : * 5`", place
        )
    if chances and rest and tokens.skip("uniform"):
        table.set(index, 1 / rest[-1], place)
    elif chances and len(rest) == 2 and rest[0] == rest[1] and tokens.skip("identity"):
        table.set_identity(index, place)
    elif name == "T" and len(rest) == 1 and tokens.skip("reset"):
        table.set_all(index, head.start, place)
    elif rest:
        table.set_all(index, np.array(tokens.numbers(math.prod(rest), f"{name}:", chances)), place)
    else:
        table.set(index, tokens.numbers(1, f"{name}:", chances)[0], place)
    if table.count > MAX_ENTRIES:
        raise tokens.error(f"{name}: sets more than the limit of {MAX_ENTRIES:,} entries", place)


def _matrices(tokens: Tokens, head: Preamble, name: str, table: Entries) -> tuple[sparse.csr_array, ...]:
    """A matrix for each action, with each row checked and scaled to sum to 1."""
    if table.covered() > MAX_ENTRIES:
        raise ModelError(f"{tokens.source}: {name}: sets more than the limit of {MAX_ENTRIES:,} entries")
    (action, state, column), chance = table.nonzero()
    n_actions, n_states, width = table.shape
    row = action * n_states + state
    sums = np.bincount(row, chance, n_actions * n_states)
    for wrong in np.flatnonzero(np.abs(sums - 1) > ROUNDED)[:1]:
        taken, origin = divmod(int(wrong), n_states)
        which = f"action {head.labels('action')[taken]!r} and state {head.labels('state')[origin]!r}"
        place = table.at(np.full(width, taken), np.full(width, origin), np.arange(width))[1].max()
        if place < 0:
            raise ModelError(f"{tokens.source}: no {name}: statement gives the chances for {which}; add one")
        raise tokens.error(f"the chances of {name}: for {which} sum to {sums[wrong]:.7g}, not 1", place)
    matrix = sparse.csr_array((chance / sums[row], (row, column)), (n_actions * n_states, width))
    return unstacked(matrix, n_states)
