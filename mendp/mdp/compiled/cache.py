"""Compiled kernels on disk, used only if they are whole and were made from today's code.

numba builds the kernels and constants that a kernel uses into its machine code, but its own cache watches
only the file that defines it, and trusts whatever it reads.
"""

import hashlib
import pickle
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numba
import numpy as np
from numba.core.caching import FunctionCache
from numba.core.serialize import dumps

_TUPLE_TYPES: Any = numba.types.BaseTuple


class KernelCache(FunctionCache):
    """numba's cache, in the place that numba chooses, with files of our own."""

    def __init__(self, function: Callable[..., Any], options: dict[str, Any]) -> None:
        super().__init__(function)
        self._cache_file = _Files(Path(self.cache_path), self._impl.filename_base, function, options)


class _Files:
    """One file for each signature and processor: a checksum of its ingredients and its code, then the code.

    A stale file and a damaged one both fail the checksum, and are compiled and written again.
    """

    def __init__(self, folder: Path, stem: str, function: Any, options: dict[str, Any]) -> None:
        self.folder, self.stem, self.function, self.options = folder, stem, function, options

    def load(self, key: tuple[Any, ...]) -> Any:
        with suppress(OSError):
            checksum, _, code = self._path(key).read_bytes().partition(b"\n")
            if checksum == self._checksum(key, code):
                with suppress(ImportError, AttributeError):  # It returns a class that has since moved.
                    return pickle.loads(code)
        return None

    def save(self, key: tuple[Any, ...], compiled: Any) -> None:
        code, path = dumps(compiled), self._path(key)
        with suppress(OSError):  # A full disk costs only time, and the checksum finds a part-written file.
            path.write_bytes(self._checksum(key, code) + b"\n" + code)

    def flush(self) -> None:
        for path in self.folder.glob(f"{self.stem}.*.kernel"):
            path.unlink()

    def _path(self, key: tuple[Any, ...]) -> Path:
        signature, processor = key[:2]
        name = hashlib.sha256(repr((signature, processor)).encode()).hexdigest()[:16]
        return self.folder / f"{self.stem}.{name}.kernel"

    def _checksum(self, key: tuple[Any, ...], code: bytes) -> bytes:
        given = (numba.__version__, np.__version__, repr(self.options), key[0], self.function)
        ingredients = repr([*_ingredients(given, self.function.__module__.partition(".")[0], set())])
        return hashlib.sha256(ingredients.encode() + code).hexdigest().encode()


def _ingredients(thing: Any, package: str, seen: set[Any]) -> Iterator[Any]:
    """What the compiler takes from `thing`, followed through calls, as values that print alike in any run."""
    parts: Any = ()
    if isinstance(thing, ModuleType):
        yield thing.__name__
    elif hasattr(thing, "py_func") or hasattr(thing, "_defn"):  # a kernel, or an intrinsic
        parts = [getattr(thing, "py_func", None) or thing._defn]
    elif isinstance(thing, FunctionType) and thing.__module__.partition(".")[0] == package:
        yield thing.__qualname__
        if thing not in seen:
            seen.add(thing)
            closure = [cell.cell_contents for cell in thing.__closure__ or ()]
            parts = [thing.__code__, thing.__defaults__, closure, _globals(thing)]
    elif isinstance(thing, CodeType):
        yield thing.co_code, thing.co_names, thing.co_varnames
        parts = thing.co_consts
    elif isinstance(thing, np.ndarray):
        yield thing.dtype.str, thing.shape, thing.tobytes()
    elif isinstance(thing, _TUPLE_TYPES):  # The type of an argument, whose name omits its fields.
        parts = [getattr(thing, "instance_class", None), *thing]
    elif isinstance(thing, tuple | list):
        yield len(thing), getattr(thing, "_fields", None)
        parts = thing
    elif isinstance(thing, frozenset):
        yield sorted(map(repr, thing))
    elif hasattr(thing, "__qualname__"):  # a class, or a library's function
        yield getattr(thing, "__module__", None), thing.__qualname__, getattr(thing, "_fields", None)
        parts = [*getattr(thing, "_field_defaults", {}).values()]
    else:
        yield thing
    for part in parts:
        yield from _ingredients(part, package, seen)


def _globals(function: FunctionType) -> list[Any]:
    """The values of the function's global names, and of the attributes that it takes from our modules."""
    names, package = _names(function.__code__), function.__module__.partition(".")[0]
    values, scopes = [], [function.__globals__]
    for scope in scopes:
        for value in (scope[name] for name in names if name in scope):
            values.append(value)
            ours = isinstance(value, ModuleType) and value.__name__.partition(".")[0] == package
            if ours and not any(vars(value) is each for each in scopes):
                scopes.append(vars(value))
    return values


def _names(code: CodeType) -> list[str]:
    inner = (each for each in code.co_consts if isinstance(each, CodeType))
    return [*code.co_names, *(name for each in inner for name in _names(each))]
