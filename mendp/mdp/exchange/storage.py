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
    """Write a model to a NumPy .npz file at exactly `path`.

    Labels may be numbers, text, None, and tuples or frozensets of these. A named tuple comes back plain.
    """
    labels = {
        "states": None if model.states == range(model.n_states) else model.states,
        "actions": model._actions,
    }
    header = {name: None if given is None else [*map(_to_json, given)] for name, given in labels.items()}
    header_text = json.dumps({"format": FORMAT, "discount_rate": model.discount_rate} | header)
    matrix = model.transition
    with replacing(path) as file:
        np.savez(
            file,
            header=np.frombuffer(header_text.encode(), np.uint8),
            state=model.state,
            cost=model.cost,
            duration=model.duration,
            data=matrix.data,
            indices=matrix.indices,
            indptr=matrix.indptr,
        )


def load(path: str | os.PathLike[str]) -> MDP:
    """Read a model that `save` wrote, checking it like any other."""
    try:
        with open(path, "rb") as file, np.load(file, allow_pickle=False) as saved:
            header = json.loads(saved["header"].tobytes())
            if header["format"] != FORMAT:
                raise ValueError
            states, actions = (
                header[name] and [*map(_from_json, header[name])] for name in ("states", "actions")
            )
            transition = saved["data"], saved["indices"], saved["indptr"]
            given, rate = (
                (saved["state"], saved["cost"], transition, saved["duration"]),
                header["discount_rate"],
            )
    except (ValueError, KeyError, TypeError, EOFError, RecursionError, zipfile.BadZipFile, zlib.error):
        raise ModelError(f"{os.fspath(path)!r} is not a model written by mdp.save, or is damaged") from None
    return MDP(*given, discount_rate=rate, states=states, actions=actions)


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
