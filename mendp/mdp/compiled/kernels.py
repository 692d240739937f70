"""How kernels are compiled."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numba
from llvmlite import ir
from numba.core import config
from numba.extending import intrinsic

from .cache import KernelCache


def kernel(function: Callable[..., Any], fastmath: tuple[str, ...] = ("contract",)) -> Callable[..., Any]:
    """Compile `function` on first use, to run without the GIL, and keep it on disk if there is a place.

    Its arithmetic is done as written, but for fused multiply-adds, which round less.

    Compiling is most of a first run. A kernel compiles far sooner if it is plain loops, and its caller makes
    its arrays: each NumPy function that it calls is compiled too, which takes from 0.3 s to several seconds.
    """
    options: dict[str, Any] = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    options["fastmath"] = set(fastmath)
    compiled: Any = numba.njit(**options)(function)
    with suppress(RuntimeError):  # Neither the package's folder nor the user's cache folder can be written.
        compiled._cache = KernelCache(function, options | {"fastmath": fastmath})
    return compiled


def reordering_kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """A kernel whose sums may be taken in any order, so that its dot products use vector instructions."""
    return kernel(function, ("contract", "reassoc"))


@intrinsic
def _prefetch(_: Any, array: Any, index: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        start = context.make_array(signature.args[0])(context, builder, arguments[0]).data
        offset = context.cast(builder, arguments[1], signature.args[1], numba.types.intp)
        pointer, word = ir.IntType(8).as_pointer(), ir.IntType(32)
        kind = ir.FunctionType(ir.VoidType(), [pointer, word, word, word])
        function = builder.module.declare_intrinsic("llvm.prefetch", [pointer], kind)
        for_reading, keep_close, as_data = word(0), word(3), word(1)
        address = builder.bitcast(builder.gep(start, [offset]), pointer)
        builder.call(function, [address, for_reading, keep_close, as_data])
        return context.get_dummy_value()

    return numba.types.void(array, index), generate


# In a kernel, `prefetch(array, index)` asks memory for an element that will soon be read. Any index is safe.
prefetch: Any = (lambda array, index: None) if vars(config)["DISABLE_JIT"] else _prefetch
