"""Damaged and oversized input: a reader gives a model or a `ModelError`, and asks for little memory.

Set MENDP_FUZZ_CASES for a longer run.
"""

import copy
import io
import json
import os
import random
import re
import tracemalloc
import zipfile
from contextlib import suppress

import numpy as np
import pytest

from mendp import mdp
from mendp.mdp.exchange import drn

from .test_formats import BY_TRANSITION, FOREST, STORMS, TIMBER

CASES = int(os.environ.get("MENDP_FUZZ_CASES", 60))
ODD = [None, -1, 0, 2**31, 2**64, 10**400, 0.5, np.nan, -np.inf, True, "", "a", [], [[]], {}, {"set": 1}]
WORDS = ["", "-1", "nan", "1e999", "1/0", "9" * 5000, "[", "]", ":", ",", "\n", "\0", "²", "@model", "state"]
MODEL = mdp.MDP([1, 0, 1], [1, 2, 3], [[1, 0], [0.5, 0.5], [0, 1]], states=["a", (1, 2)], actions="xyz")

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def mutated(rng, nested, odd):
    """A copy in which one item, at any depth, is odd, missing or repeated."""
    nested = inner = copy.deepcopy(nested)
    while True:
        key = rng.choice([*inner] if isinstance(inner, dict) else range(len(inner)))
        if not (isinstance(inner[key], list | dict) and inner[key] and rng.random() < 0.7):
            break
        inner = inner[key]
    if rng.random() < 0.8:
        inner[key] = rng.choice(odd)
    elif isinstance(inner, list):
        inner[key : key + 1] = [inner[key]] * rng.choice([0, 2])
    return nested


@pytest.fixture
def saved(tmp_path):
    """The path of a saved model, and its arrays."""
    mdp.save(MODEL, path := tmp_path / "model.npz")
    with np.load(path) as arrays:
        return path, dict(arrays)


def test_damaged_bytes_never_load_as_another_model(saved):
    (path, arrays), rng = saved, random.Random(0)
    np.savez_compressed(packed := io.BytesIO(), **arrays)
    for sound in [path.read_bytes(), packed.getvalue()] * CASES:
        data, place = bytearray(sound), rng.randrange(len(sound))
        data[place : place + 4] = rng.choice([b"\xff" * 4, bytes(4), rng.randbytes(4), b""])
        path.write_bytes(data)
        with suppress(mdp.ModelError):
            model = mdp.load(path)
            assert (model.cost.tolist(), model.states) == ([1, 2, 3], MODEL.states)


def test_odd_arrays_and_headers(saved):
    (path, arrays), rng = saved, random.Random(0)
    header = json.loads(arrays["header"].tobytes())
    for _ in range(CASES):
        name = rng.choice([*arrays, "header", "header"])
        if name == "header":
            odd = np.frombuffer(json.dumps(mutated(rng, header, ODD)).encode(), np.uint8)
        else:
            own = arrays[name]
            kind = rng.choice(["f2", ">f8", ">i4", "u1", "u8", "c16", "U3", "?", "m8[s]"])
            changed = np.array(mutated(rng, own.tolist(), ODD[:9]))
            odd = rng.choice([own.astype(kind), own[:0], own[0], own[None], own[::-1], changed])
        np.savez(path, **arrays | {name: odd})
        with suppress(mdp.ModelError):
            mdp.solve(mdp.load(path))


def declaring(shape, kind="<f8"):
    header = io.BytesIO()
    np.lib.format.write_array_header_1_0(header, {"descr": kind, "fortran_order": False, "shape": shape})
    return header.getvalue()


@pytest.mark.parametrize(
    ("name", "header", "fill", "size", "message"),
    [
        ("cost", declaring((10**9,)), b"\0", 24, "damaged"),
        ("cost", declaring((10**15,), "|V0"), b"", 0, "damaged"),
        ("cost", declaring((2_100_000,)), b"\0", 16_800_000, "would unpack to 16,80"),
        ("header", declaring((100_000,), "|u1"), b"[", 100_000, "damaged"),
    ],
    ids=["declared size", "items of no size", "zip bomb", "nesting"],
)
def test_a_small_file_cannot_fill_the_memory(saved, name, header, fill, size, message):
    path, arrays = saved
    np.savez(path, **{key: array for key, array in arrays.items() if key != name})
    with zipfile.ZipFile(path, "a", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr(f"{name}.npy", header + fill * size)
    tracemalloc.start()
    try:
        with pytest.raises(mdp.ModelError, match=message):
            mdp.load(path)
        assert tracemalloc.get_traced_memory()[1] < 3e6
    finally:
        tracemalloc.stop()


def test_a_model_that_was_compressed_afterwards_loads(saved):
    path, arrays = saved
    np.savez_compressed(path, **arrays)
    assert mdp.load(path).cost.tolist() == [1, 2, 3]


def test_mutated_drn_files(tmp_path):
    rng, words, path = random.Random(0), re.findall(r"\w+|\W", STORMS), tmp_path / "m.drn"
    for _ in range(2 * CASES):
        text = "".join(mutated(rng, mutated(rng, words, WORDS), words))
        path.write_bytes(text.encode(rng.choice(["utf-8", "utf-16", "cp1252"])))
        try:
            mdp.read_drn(path, "steps")
        except mdp.ModelError as error:
            assert len(str(error)) < 500 + len(str(path))


def test_a_drn_file_past_the_limit_is_not_read(tmp_path, monkeypatch):
    (path := tmp_path / "m.drn").write_text(STORMS)
    monkeypatch.setattr(drn, "MAX_BYTES", 100)
    with pytest.raises(mdp.ModelError, match="larger than 100 bytes"):
        mdp.read_drn(path, "steps")


@pytest.mark.parametrize(
    ("read", "arguments"),
    [
        (mdp.MDP, [[0, 1], [1, 2], [[0.5, 0.5], [0, 1]], [1, 2]]),
        (mdp.from_quantecon, [TIMBER.tolist(), FOREST.swapaxes(0, 1).tolist()]),
        (mdp.from_quantecon, [[5, 10, -1], [[0.5, 0.5], [0, 1], [0, 1]], [0, 0, 1], [0, 1, 0]]),
        (mdp.from_mdptoolbox, [FOREST.tolist(), TIMBER.tolist()]),
        (mdp.from_mdptoolbox, [FOREST.tolist(), BY_TRANSITION.tolist()]),
        (mdp.from_gymnasium, [{0: {0: [[0.5, 1, 8, True], [0.5, 0, -2, False]]}, 1: [[[1, 0, 0, False]]]}]),
    ],
)
def test_mutated_arrays_of_other_tools(read, arguments):
    rng = random.Random(0)
    read(*arguments)
    for _ in range(CASES):
        if len(changed := mutated(rng, arguments, [*ODD, 1j, [2**40, 2**40]])) == len(arguments):
            with suppress(mdp.ModelError):
                read(*changed)
