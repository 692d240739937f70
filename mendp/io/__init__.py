"""A problem file in, a problem out, and back again.

`problem` reads the TOML and hands it to its kind, which reads it in `unit`, `general` or `inspected`. `keys`
says what is wrong with a key. `export` writes problems and tables.
"""

from mendp._moved import moved_from

from .problem import load, loads

__getattr__ = moved_from(__name__)
__all__ = ["load", "loads"]
