"""Saving a model as plain arrays. Nothing is pickled, so loading a file runs no code."""

import json
import math
import os
import tokenize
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
ARRAYS = "header", "state", "cost", "duration", "data", "indices", "indptr"
# `save` compresses nothing. A file that was compressed afterwards may unpack to this many times its size, or
# to this many bytes, so that a small file cannot fill the memory.
MAX_EXPANSION, ALWAYS_UNPACKED = 100, 16_000_000
# What the readers of zip files, of arrays and of JSON raise. RuntimeError covers encryption and deep nesting.
_DAMAGE = (
    ValueError, LookupError, TypeError, EOFError, OverflowError, RuntimeError, SyntaxError,
    tokenize.TokenError, zipfile.BadZipFile, zlib.error,
)  # fmt: skip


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
    numbered = isinstance(model.states, range) and model.states == range(model.n_states)
    states = None if numbered else [*map(_to_json, model.states)]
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
        If the file is not such a model, is damaged, or unpacks to more than 16 MB and 100 times its size.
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
        with open(path, "rb") as file:
            saved = _arrays(file)
        header = json.loads(saved["header"].tobytes())
        if header["format"] != FORMAT:
            raise ValueError
        labels = {key: header[key] and [*map(_from_json, header[key])] for key in ("states", "actions")}
        transition, rate = (saved["data"], saved["indices"], saved["indptr"]), header["discount_rate"]
        return MDP(saved["state"], saved["cost"], transition, saved["duration"], discount_rate=rate, **labels)
    except ModelError as error:
        raise ModelError(f"{os.fspath(path)}: {error}") from None
    except _DAMAGE:
        raise ModelError(f"{os.fspath(path)!r} is not a model written by mdp.save, or is damaged") from None


def _arrays(file: BinaryIO) -> dict[str, np.ndarray]:
    """`np.load` would set aside as much memory as a file declares, whatever it holds."""
    size = os.fstat(file.fileno()).st_size
    with zipfile.ZipFile(file) as archive:
        members = {name: archive.getinfo(f"{name}.npy") for name in ARRAYS}
        unpacked = sum(member.file_size for member in members.values())
        if unpacked > max(MAX_EXPANSION * size, ALWAYS_UNPACKED):
            raise ModelError(
                f"it would unpack to {unpacked:,} bytes, more than {MAX_EXPANSION} times its size; "
                "if it is sound, store it without compression"
            )
        if not all(0 <= member.header_offset < size for member in members.values()):
            raise ValueError
        return {name: _array(archive, member) for name, member in members.items()}


def _array(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> np.ndarray:
    if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):  # Others unpack without limit.
        raise ValueError
    with archive.open(member) as stream:
        if np.lib.format.read_magic(stream) != (1, 0):  # Later versions are for arrays of records.
            raise ValueError
        shape, _, kind = np.lib.format.read_array_header_1_0(stream)
        if kind.kind not in "fiu" or math.prod(shape) * kind.itemsize != member.file_size - stream.tell():
            raise ValueError
        stream.seek(0)
        return np.lib.format.read_array(stream, allow_pickle=False)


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
