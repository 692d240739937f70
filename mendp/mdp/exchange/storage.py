"""Saving a model as plain arrays. Nothing is pickled, so loading a file runs no code."""

import json
import os
import zipfile
import zlib
from collections.abc import Hashable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from mendp.mdp.errors import ModelError
from mendp.mdp.model import MDP

FORMAT = "mendp.mdp 1"


def save(model: MDP, path: str | os.PathLike[str]) -> None:
    """Write a model to a NumPy .npz file.

    Parameters
    ----------
    model
        The decision process. Its labels may be numbers, text, None, and tuples or frozensets of these.
        A named tuple comes back plain.
    path
        The file. No suffix is added, and it is replaced only once it has been written in full.

    Raises
    ------
    ModelError
        If a label is of another type.
    OSError
        If the file cannot be written.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> model = MDP(state=[0, 0, 1], cost=[-5, -10, 1], transition=[[0.5, 0.5], [0, 1], [0, 1]])
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     save(model, path := pathlib.Path(folder, "model.npz"))
    ...     load(path)
    MDP(2 states, 3 state-action pairs, 4 transitions)
    """
    states = None if model.states == range(model.n_states) else [*map(_to_json, model.states)]
    actions = None if model._actions is None else [*map(_to_json, model._actions)]
    facts = {"format": FORMAT, "discount_rate": model.discount_rate, "states": states, "actions": actions}
    header, matrix = np.frombuffer(json.dumps(facts).encode(), np.uint8), model.transition
    rows: dict[str, Any] = {"state": model.state, "cost": model.cost, "duration": model.duration}
    with replacing(path) as file:
        np.savez(file, header=header, **rows, data=matrix.data, indices=matrix.indices, indptr=matrix.indptr)


def load(path: str | os.PathLike[str]) -> MDP:
    """Read a model that `save` wrote.

    Parameters
    ----------
    path
        The file. Reading it runs no code.

    Returns
    -------
    MDP
        Checked like any other.

    Raises
    ------
    ModelError
        If the file is not such a model, or is damaged.
    OSError
        If it cannot be read.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> model = MDP(state=[0, 0, 1], cost=[-5, -10, 1], transition=[[0.5, 0.5], [0, 1], [0, 1]])
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     save(model, path := pathlib.Path(folder, "model.npz"))
    ...     load(path)
    MDP(2 states, 3 state-action pairs, 4 transitions)
    """
    try:
        with open(path, "rb") as file, np.load(file, allow_pickle=False) as saved:
            header = json.loads(saved["header"].tobytes())
            if header["format"] != FORMAT:
                raise ValueError
            labels = {key: header[key] and [*map(_from_json, header[key])] for key in ("states", "actions")}
            transition, rate = (saved["data"], saved["indices"], saved["indptr"]), header["discount_rate"]
            given = saved["state"], saved["cost"], transition, saved["duration"]
    except (ValueError, KeyError, TypeError, EOFError, RecursionError, zipfile.BadZipFile, zlib.error):
        raise ModelError(f"{os.fspath(path)!r} is not a model written by mdp.save, or is damaged") from None
    return MDP(*given, discount_rate=rate, **labels)


@contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[BinaryIO]:
    """A file that takes the place of `path` only once it has been written in full."""
    target = Path(path).resolve()
    draft = target.with_name(f".{target.name}.{os.urandom(4).hex()}")
    try:
        with open(draft, "xb") as file:
            yield file
        draft.replace(target)
    except OSError as error:
        raise OSError(error.errno, error.strerror, os.fspath(path)) from None
    finally:
        if draft.exists():
            draft.unlink()


def _to_json(label: Hashable) -> Any:
    if isinstance(label, np.generic):
        label = label.item()
    if isinstance(label, tuple):
        return [*map(_to_json, label)]
    if isinstance(label, frozenset):
        return {"set": [*map(_to_json, label)]}
    if label is None or isinstance(label, int | float | str):
        return label
    raise ModelError(f"the label {label!r} cannot be saved; use numbers, text, None, tuples or frozensets")


def _from_json(item: Any) -> Hashable:
    if isinstance(item, dict):
        return frozenset(map(_from_json, item["set"]))
    return tuple(map(_from_json, item)) if isinstance(item, list) else item
