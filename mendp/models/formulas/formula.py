"""Formulas in one variable, parsed against a list of what is allowed and never given to `eval`."""

import ast
import math
import re
import sys
import warnings
from collections.abc import Callable, Collection, Sequence
from functools import reduce
from importlib import import_module
from itertools import combinations, pairwise
from operator import add, eq, ge, gt, le, lt, mul, ne, sub
from typing import Any, NoReturn

import numpy as np

from mendp.models.errors import InputError, shown, suggestion

from .pieces import Array, Function, flips, may_be_undefined

MAX_LENGTH, MAX_DEPTH = 2000, 100


def _special(name: str) -> Function:
    """A function of scipy.special, which is slow to import and seldom needed."""
    return lambda x: getattr(import_module("scipy.special"), name)(x)


_CONSTANTS = {"pi": math.pi, "e": math.e}
_OF_ONE = "exp expm1 log log1p log2 log10 sqrt abs sin cos tan sinh cosh tanh atan floor ceil"
_FUNCTIONS: dict[str, tuple[Callable[..., Array], range]] = {
    **{name: (getattr(np, name), range(1, 2)) for name in _OF_ONE.split()},
    **{name: (_special(name), range(1, 2)) for name in ("erf", "erfc", "gamma")},
    "ln": (np.log, range(1, 2)),
    "pow": (np.power, range(2, 3)),
    "min": (lambda *terms: reduce(np.minimum, terms), range(2, 11)),
    "max": (lambda *terms: reduce(np.maximum, terms), range(2, 11)),
}
_ARITHMETIC: dict[type, Any] = {ast.Add: add, ast.Sub: sub, ast.Mult: mul, ast.Pow: np.power}
_ARITHMETIC |= {ast.Div: np.divide, ast.Mod: np.mod, ast.FloorDiv: np.floor_divide}
_COMPARISONS: dict[type, Any] = {ast.Lt: lt, ast.LtE: le, ast.Gt: gt, ast.GtE: ge, ast.Eq: eq, ast.NotEq: ne}

# Notations from papers, spreadsheets and other languages, and what to write instead.
_SLIPS = {
    r"\^": "write a power as **, not ^",
    r"[&|!~](?!=)|\b(AND|OR|NOT)\b": "write and, or, not",
    r"(?<![<>=!])=(?!=)|<>": "compare with ==, !=, <= or >=",
    r"\bif\s*\(.*[,;]|\b(IF|then|where)\b|\?": "write 'a if test else b'",
    r"\b(np|numpy|math)\.": "write a function by its name alone, such as exp(...)",
    r"\b(True|False)\b": "write 1 for true and 0 for false",
    r"[^\w\x00-\x7f]|[²³]": "write the signs - * / ** <= >= as on a plain keyboard",
    r"^[^(]*\d,\d": "write numbers with a decimal point, and with no commas",
    r"(?<![\w.])[\d.]+ ?(?![eE][-+]?\d|_|(if|else|and|or)\b)[^\W\d]|\) ?\(": "write * between two factors",
}
# Python would read "10% + 1" as a remainder.
_PERCENTAGE = re.compile(r"\d%(?! ?[\w(.])")


class Formula:
    """A vectorised function given as text, such as ``"2 if age < 3 else 18"``.

    `name` is the field that holds it, for messages.
    """

    def __init__(self, text: str, name: str = "formula", variable: str = "age") -> None:
        self.text, self.name, self.variable = text, name, variable
        self.varies = False
        # Inner tests come first. Each says whether the formula has a corner where the test flips.
        self._tests: list[tuple[Function, bool]] = []
        if len(text) > MAX_LENGTH:
            self._refuse(f"it is longer than {MAX_LENGTH} characters. Use a Python function instead")
        # A comment ends with its line.
        self._code = " ".join(word for line in text.splitlines() for word in line.partition("#")[0].split())
        if _PERCENTAGE.search(self._code):
            self._refuse("write a percentage as a share, such as 0.05 for 5%")
        try:
            with warnings.catch_warnings(action="ignore"):
                tree = ast.parse(self._code, mode="eval")
        except (SyntaxError, ValueError) as error:
            self._refuse_syntax(f"{getattr(error, 'msg', error)}. Write it like '0.05 * {variable}**2'")
        except (RecursionError, MemoryError):
            self._refuse(f"it is nested more than {MAX_DEPTH} deep")
        self._function = self._compile(tree.body, 0)

    @may_be_undefined
    def __call__(self, age: Array) -> Array:
        return self._function(age) + np.zeros(np.shape(age))

    def __repr__(self) -> str:
        return repr(self.text)

    def __reduce__(self) -> tuple[type, tuple[str, str, str]]:
        return Formula, (self.text, self.name, self.variable)

    @may_be_undefined
    def landmarks(self, ages: Array) -> tuple[Array, Array]:
        """Where a branch changes, and where a sum or logarithm passes 0, between the sorted `ages`.

        The second kind finds the centre of a hump such as ``exp(-(age - 2)**2 / 1e-12)``, which
        no sampling would.
        """
        found: dict[bool, list[float]] = {True: [], False: []}
        for test, corner in self._tests:
            points = flips(test, ages)
            found[corner].extend(points)
            ages = np.union1d(ages, points)
        return np.unique(found[True]), np.unique(found[False])

    def _refuse(self, reason: str) -> NoReturn:
        raise InputError(f"{self.name}: cannot use the formula {shown(self.text)}: {reason}")

    def _refuse_syntax(self, otherwise: str) -> NoReturn:
        slips = (advice for slip, advice in _SLIPS.items() if re.search(slip, self._code))
        self._refuse(next(slips, otherwise))

    def _compile(self, node: ast.expr, depth: int) -> Function:
        if depth > MAX_DEPTH:
            self._refuse(f"it is nested more than {MAX_DEPTH} deep")

        def parts(*nodes: ast.expr) -> list[Function]:
            return [self._compile(part, depth + 1) for part in nodes]

        match node:
            case ast.Constant(value=int() | float() as value) if not isinstance(value, bool):
                return _constant(value if abs(value) <= sys.float_info.max else math.inf)
            case ast.Name(id=name):
                return self._name(name)
            case ast.UnaryOp(op=ast.USub() | ast.UAdd() as sign):
                return _apply(np.negative if isinstance(sign, ast.USub) else np.positive, parts(node.operand))
            case ast.UnaryOp(op=ast.Not()):
                return _apply(lambda test: 1.0 * (test == 0), parts(node.operand))
            case ast.BinOp() if type(node.op) in _ARITHMETIC:
                result = _apply(_ARITHMETIC[type(node.op)], parts(node.left, node.right))
                if isinstance(node.op, ast.Add | ast.Sub):
                    self._watch(lt, result, _constant(0), corner=False)
                return result
            case ast.Compare() if all(type(op) in _COMPARISONS for op in node.ops):
                pairs = zip(node.ops, pairwise(parts(node.left, *node.comparators)), strict=True)
                tests = [self._watch(_COMPARISONS[type(op)], *pair, corner=True) for op, pair in pairs]
                return _apply(lambda *each: 1.0 * reduce(np.logical_and, each), tests)
            case ast.BoolOp(op=ast.And()):
                return _apply(lambda *each: reduce(lambda a, b: np.where(a, b, a), each), parts(*node.values))
            case ast.BoolOp():
                return _apply(lambda *each: reduce(lambda a, b: np.where(a, a, b), each), parts(*node.values))
            case ast.IfExp():
                return _apply(np.where, parts(node.test, node.body, node.orelse))
            case ast.Call(func=ast.Name(id=name), keywords=[]):
                return self._call(name, parts(*node.args) if name in self._callable() else [])
        self._refuse_syntax(
            "only numbers, arithmetic, comparisons, 'a if test else b' and functions are allowed"
        )

    def _name(self, name: str) -> Function:
        if name in _CONSTANTS:
            return _constant(_CONSTANTS[name])
        if name.lower() != self.variable:
            self._refuse(f"{shown(name)} is unknown. Its variable is '{self.variable}'")
        self.varies = True
        return lambda age: age

    def _callable(self) -> Collection[str]:
        return _FUNCTIONS

    def _call(self, name: str, arguments: list[Function]) -> Function:
        if name not in _FUNCTIONS:
            advice = suggestion(name, self._callable())
            self._refuse_syntax(f"{shown(name)} is not an allowed function. {advice}")
        function, counts = _FUNCTIONS[name]
        if len(arguments) not in counts:
            wanted = counts[0] if len(counts) == 1 else f"{counts[0]} to {counts[-1]}"
            self._refuse(f"{name} takes {wanted} argument(s), not {len(arguments)}")
        if name in ("min", "max"):
            for pair in combinations(arguments, 2):
                self._watch(lt, *pair, corner=True)
        elif name == "abs":
            self._watch(lt, arguments[0], _constant(0), corner=True)
        elif name in ("log", "ln", "log2", "log10"):
            self._watch(lt, arguments[0], _constant(1), corner=False)
        return _apply(function, arguments)

    def _watch(self, compare: Any, left: Function, right: Function, *, corner: bool) -> Function:
        test = _apply(compare, [left, right])
        self._tests.append((test, corner))
        return test


def _constant(value: float) -> Function:
    result: Any = np.float64(value)
    return lambda _: result


def _apply(function: Callable[..., Array], arguments: Sequence[Function]) -> Function:
    return lambda age: function(*[argument(age) for argument in arguments])
