"""Each `load` stands for a new run: the modules are imported afresh, and only the disk remembers."""

import importlib
import sys

import numba
import pytest

pytestmark = pytest.mark.skipif(numba.config.DISABLE_JIT, reason="nothing is compiled")

SOURCES = {
    "__init__": "",
    "constants": """
from collections import namedtuple
import numpy as np
SHIFT, TABLE, SCALE = 1.0, np.array([10.0]), 1.0
Pair = namedtuple("Pair", "first second")
""",
    "inner": """
from mendp.mdp.compiled.kernels import kernel
from .constants import SHIFT, TABLE
@kernel
def inner(x, more=0.0):
    return 100 * x + SHIFT + TABLE[0] + more
""",
    "outer": """
from mendp.mdp.compiled.kernels import kernel
from . import constants
from .inner import inner
@kernel
def outer(pair):
    return constants.SCALE * inner(pair.first)
""",
}


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    (tmp_path / "kernels").mkdir()
    for name, text in SOURCES.items():
        (tmp_path / "kernels" / f"{name}.py").write_text(text)
    return tmp_path / "kernels"


def load():
    """The kernel's value, and whether it came from the disk."""
    for name in [name for name in sys.modules if name.partition(".")[0] == "kernels"]:
        del sys.modules[name]
    module = importlib.import_module("kernels.outer")
    return module.outer(module.constants.Pair(1.0, 2.0)), bool(module.outer.stats.cache_hits)


def test_a_change_in_another_file_reaches_the_kernel(folder):
    assert load() == (111, False)
    for name, old, new, value in [
        ("inner", "100 * x", "200 * x", 211),
        ("inner", "more=0.0", "more=5.0", 216),
        ("constants", "= 1.0,", "= 2.0,", 217),
        ("constants", "[10.0]", "[20.0]", 227),
        ("constants", "), 1.0", "), 2.0", 454),
        ("constants", "first second", "second first", 854),
    ]:
        path = folder / f"{name}.py"
        path.write_text(path.read_text().replace(old, new))
        assert [load(), load()] == [(value, False), (value, True)], new


def test_a_damaged_file_is_compiled_again_in_silence(folder, capfd):
    load()
    for damage in lambda _: b"", lambda data: data[:-99], lambda data: data[:900] + bytes(64) + data[964:]:
        for path in (folder / "__pycache__").glob("outer.*"):
            path.write_bytes(damage(path.read_bytes()))
        assert [load(), load()] == [(111, False), (111, True)]
    assert capfd.readouterr() == ("", "")
