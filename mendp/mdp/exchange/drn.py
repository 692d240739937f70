"""Storm's explicit format, DRN."""

import os
import re
from array import array
from collections.abc import Iterator
from fractions import Fraction
from pathlib import Path

import numpy as np

from mendp.encoding import decoded
from mendp.mdp.errors import ModelError
from mendp.mdp.model import MDP

from .storage import replacing

_ITEM = re.compile(r"(state|action)\s+([^\s\[]+)\s*(?:\[(.*?)\])?")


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


def read_drn(path: str | os.PathLike[str], cost: str | None = None) -> MDP:
    """Read an MDP or a discrete-time chain in Storm's explicit format, such as `write_drn` writes.

    Parameters
    ----------
    path
        The file.
    cost
        The name of the reward model that is the cost; it is not negated. If absent, the one named "cost", or
        else the only one. A state's reward is added to that of each of its actions.

    Returns
    -------
    MDP
        With the file's state numbers and action names. A reward model named "duration" gives the durations.
        The labels of states, such as "init", are not kept.

    Raises
    ------
    ModelError
        Naming the line, or the state and action, at fault.
    OSError
        If the file cannot be read.

    Examples
    --------
    >>> import tempfile
    >>> model = MDP(state=[0, 0, 1], cost=[-5, -10, 1], transition=[[0.5, 0.5], [0, 1], [0, 1]])
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     write_drn(model, path := Path(folder, "model.drn"))
    ...     read_drn(path).cost
    array([ -5., -10.,   1.])
    """
    numbered = enumerate(map(str.strip, decoded(Path(path).read_bytes()).splitlines()), 1)
    lines = ((number, line) for number, line in numbered if line and not line.startswith("//"))
    try:
        header = _header(lines)
        names = header.get("reward_models", [])
        costs = [name for name in names if name != "duration"]
        cost = cost or (costs[0] if len(costs) == 1 else "cost")
        if cost not in names and (costs or cost != "cost"):
            raise ModelError(f"it has no reward model {cost!r}; give one of {names} as `cost`")
        state, actions, rewards, transition, n_states = _body(lines, len(names))
        for key, count in ("nr_states", n_states), ("nr_choices", len(state)):
            if header.get(key, [str(count)]) != [str(count)]:
                raise ModelError(f"@{key} is {' '.join(header[key])}, but it has {count}. Was it cut short?")
        by_name = dict(zip(names, np.reshape(rewards, (len(state), len(names))).T, strict=True))
        rows = state, by_name.get(cost, np.zeros(len(state))), transition, by_name.get("duration")
        return MDP(*rows, states=range(n_states), actions=actions)
    except ModelError as error:
        raise ModelError(f"{os.fspath(path)}: {error}") from None


def _header(lines: Iterator[tuple[int, str]]) -> dict[str, list[str]]:
    """The words under each `@` key, up to `@model`."""
    header, words = dict[str, list[str]](), None
    for number, line in lines:
        if line == "@model":
            break
        if line.startswith("@"):
            key, _, rest = line[1:].partition(":")
            words = header[key.strip()] = rest.split()
        elif words is None:
            raise ModelError(f"line {number} should begin the header, with `@type: MDP`. Is it a DRN file?")
        else:
            words += line.split()
    if header.get("type") not in (["MDP"], ["DTMC"]) or header.get("parameters"):
        raise ModelError("only `@type: MDP` or `@type: DTMC`, with no parameters, can be read")
    return header


def _body(lines: Iterator[tuple[int, str]], n_rewards: int) -> tuple[array, list, array, tuple, int]:
    """Each row's state, action and rewards, the CSR arrays, and the number of states."""
    owners, starts, targets, chances, rewards = array("q"), array("q"), array("q"), array("d"), array("d")
    actions: list[int | str] = []
    state, own = -1, [0.0] * n_rewards
    for number, line in lines:
        try:
            if not (item := _ITEM.match(line)):
                target, chance = line.split(":")
                if not owners or owners[-1] != state:
                    raise ValueError
                targets.append(int(target))
                chances.append(_number(chance))
                continue
            kind, name, given = item.groups()
            amounts = [*map(_number, given.split(","))] if given else [0.0] * n_rewards
            if len(amounts) != n_rewards or (int(name) != state + 1 if kind == "state" else state < 0):
                raise ValueError
        except (ValueError, ArithmeticError):
            raise ModelError(
                f"line {number} is {line[:60]!r}; expected `state {state + 1}`, or after a state "
                f"`action NAME [{n_rewards} rewards]`, or after an action `TARGET : PROBABILITY`"
            ) from None
        if kind == "state":
            state, own = state + 1, amounts
        else:
            owners.append(state)
            starts.append(len(targets))
            actions.append(int(name) if name.isdecimal() else name)
            rewards.extend(map(float.__add__, own, amounts))
    if owners and owners[-1] != state:
        raise ModelError(f"state {state} has no action. Was it cut short?")
    starts.append(len(targets))
    return owners, actions, rewards, (*map(np.asarray, (chances, targets, starts)),), state + 1


def _number(text: str) -> float:
    return float(Fraction(text.strip())) if "/" in text else float(text)
