"""Import what an optional extra provides, or say how to install it."""

import importlib
from types import ModuleType

from .models import InputError


def require(module: str, extra: str) -> ModuleType:
    """Import `module`. mendp is not on PyPI, so the line that we give installs from a checkout."""
    try:
        return importlib.import_module(module)
    except ImportError:
        raise InputError(
            f"this needs {module.partition('.')[0]}, which comes with the '{extra}' extra."
            f' In your checkout of mendp, run: pip install ".[{extra}]"'
        ) from None
