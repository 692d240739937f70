"""Storm's explicit format, DRN."""

import os
import re
from array import array
from collections.abc import Iterator
from fractions import Fraction

import numpy as np

from mendp.encoding import decoded
from mendp.mdp.errors import ModelError
from mendp.mdp.model import MDP

from .storage import replacing

MAX_BYTES = 500_000_000  # About 25 million lines, which take some gigabytes to read.
SHOWN = 60  # Characters of the file that a message quotes.
_ITEM = re.compile(r"(state|action)\s+([^\s\[]+)\s*(?:\[([^\]]*)\])?(.*)")
_QUOTED = re.compile(r'"[^"]*"')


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
        else the only one. A state's reward is added to that of each of its actions. With no reward model,
        every cost is 0.

    Returns
    -------
    MDP
        With the file's state numbers and action names. A reward model named "duration" gives the durations.
        The labels of states, such as "init", are not kept.

    Raises
    ------
    ModelError
        Naming the line, or the state and action, at fault; or if the file is larger than 500 MB.
    OSError
        If the file cannot be read.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> model = MDP(state=[0, 0, 1], cost=[-5, -10, 1], transition=[[0.5, 0.5], [0, 1], [0, 1]])
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     write_drn(model, path := pathlib.Path(folder, "model.drn"))
    ...     read_drn(path).cost
    array([ -5., -10.,   1.])
    """
    try:
        lines = _lines(path)
        header = _header(lines)
        names = header.get("reward_models") or ["cost"]  # Storm writes no name for a reward model with none.
        wanted = [_cost_name(names, cost), "duration"]
        columns = [names.index(name) if name in names else None for name in wanted]
        state, actions, (costs, durations), transition, n_states = _body(lines, len(names), columns)
        for key, count in ("nr_states", n_states), ("nr_choices", len(state)):
            if (stated := " ".join(header.get(key, [str(count)]))) != str(count):
                raise ModelError(f"@{key} is {stated[:SHOWN]!r}, but it has {count}. Was it cut short?")
        rows = state, costs, transition, durations if "duration" in names else None
        return MDP(*rows, states=range(n_states), actions=actions)
    except ModelError as error:
        raise ModelError(f"{os.fspath(path)}: {error}") from None


def _lines(path: str | os.PathLike[str]) -> Iterator[tuple[int, str]]:
    """Each line's number and text, without comments."""
    with open(path, "rb") as file:
        size = os.fstat(file.fileno()).st_size  # A pipe has none.
        if size > MAX_BYTES or len(data := file.read(size or MAX_BYTES + 1)) > MAX_BYTES:
            raise ModelError(f"it is larger than {MAX_BYTES:,} bytes; give so large a model to MDP as arrays")
    bare = (line.partition("//")[0].strip() for line in decoded(data).splitlines())
    return ((number, line) for number, line in enumerate(bare, 1) if line)


def _cost_name(names: list[str], given: str | None) -> str:
    if len(set(names)) < len(names):
        raise ModelError("two of its reward models have the same name; rename one")
    costs = [name for name in names if name != "duration"]
    cost = given or (costs[0] if len(costs) == 1 else "cost")
    if cost not in names and (costs or cost != "cost"):
        listed = ", ".join(map(repr, names))[: 4 * SHOWN]
        raise ModelError(f"it has no reward model {cost!r}; give one of {listed} as `cost`")
    return cost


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


def _body(
    lines: Iterator[tuple[int, str]], n_rewards: int, columns: list[int | None]
) -> tuple[array, list, np.ndarray, tuple, int]:
    """Each row's state, action and rewards in those `columns`; the CSR arrays; and the number of states."""
    owners, starts, targets, chances, rewards = array("q"), array("q"), array("q"), array("d"), array("d")
    actions: list[int | str] = []
    state, own = -1, list[float]()
    for number, line in lines:
        try:
            if not (item := _ITEM.match(line)):
                target, chance = line.split(":")
                if not owners or owners[-1] != state:
                    raise ValueError
                targets.append(int(target))
                chances.append(_number(chance))
                continue
            kind, name, given, rest = item.groups()
            amounts = _rewards(given, n_rewards, columns)
            # What follows must not be a reward out of place, which would be lost. Only a state has labels.
            if kind == "state" and int(name) == state + 1 and not {*"[]"} & {*_QUOTED.sub("", rest)}:
                state, own = state + 1, amounts
            elif kind == "action" and state >= 0 and not rest:
                owners.append(state)
                starts.append(len(targets))
                actions.append(int(name) if name.isdecimal() else name)
                rewards.extend(map(float.__add__, own, amounts))
            else:
                raise ValueError
        except (ValueError, ArithmeticError):
            slots = f"[{n_rewards} reward{'s' * (n_rewards > 1)}]"
            raise ModelError(
                f"line {number} is {line[:SHOWN]!r}; expected `state {state + 1} {slots} LABELS`, or after a "
                f"state `action NAME {slots}`, or after an action `TARGET : PROBABILITY`"
            ) from None
    if owners and owners[-1] != state:
        raise ModelError(f"state {state} has no action. Was it cut short?")
    starts.append(len(targets))
    transition = np.asarray(chances), np.asarray(targets), np.asarray(starts)
    return owners, actions, np.reshape(rewards, (-1, len(columns))).T, transition, state + 1


def _rewards(given: str | None, count: int, columns: list[int | None]) -> list[float]:
    """Those in `columns`, from what stands between the brackets. A reward that is absent is 0."""
    amounts = [*map(_number, given.split(","))] if given else []
    if len(amounts) not in (0, count):
        raise ValueError
    return [amounts[column] if amounts and column is not None else 0.0 for column in columns]


def _number(text: str) -> float:
    return float(Fraction(text.strip())) if "/" in text else float(text)
