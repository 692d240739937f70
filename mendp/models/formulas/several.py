"""Formulas and Python functions in several named variables, evaluated on arrays.

Both say which names they read, and which branch each point takes. Between two points that take the same
branch a formula has no jump and no kink, so a solver knows where to cut.
"""

import ast
import inspect
import operator
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Protocol

import numpy as np

from mendp.models.errors import InputError, shown, suggestion

from .formula import Formula
from .pieces import Array, Function, may_be_undefined
from .tracing import Trace, combined, traced

Values = Mapping[str, Array]
"""An array for each name. They are all of one length, or are single numbers."""

# What a function gives on arrays is compared with what it gives for single numbers at so many points.
_SPOT_CHECKS = 7


class Piecewise(Protocol):
    """A function of one number that can say which branch each number takes."""

    def __call__(self, age: Any) -> Array: ...

    def branch(self, age: Array, *, humps: bool) -> Array: ...


@dataclass(frozen=True)
class Scope:
    """The names that a formula may use. `whole` are those of the `variables` that are whole numbers."""

    constants: Mapping[str, float] = field(default_factory=dict)
    functions: Mapping[str, Piecewise] = field(default_factory=dict)
    variables: Collection[str] = ()
    whole: Collection[str] = ()

    def unknown(self, name: str) -> str:
        """What to say of a name that is not among these."""
        if name in self.functions:
            return f"{shown(name)} is a life: write {name}(age) for its hazard at that age"
        known = [*self.variables, *self.constants]
        advice = suggestion(name, known) if known else "Give a number"
        if name == "time" and self.variables:
            advice = "Give a horizon, or add a clock of that name to [state]"
        return f"{shown(name)} is unknown here. {advice}"


class FormulaInSeveral(Formula):
    """A formula such as ``"unit(age) * 1.2**repairs"``. It is called with `Values`.

    `reads` are the variables in it.
    """

    def __init__(self, text: str, name: str, scope: Scope) -> None:
        self.scope, self.reads = scope, set[str]()
        super().__init__(text, name, next(iter(scope.variables), "age"))

    @may_be_undefined
    def __call__(self, values: Any) -> Array:
        return np.asarray(self._function(values), dtype=float)

    def __reduce__(self) -> tuple[type, Any]:
        return FormulaInSeveral, (self.text, self.name, self.scope)

    @may_be_undefined
    def branch(self, values: Any, *, humps: bool = False) -> Array:
        """A label that changes at each jump and kink or, with `humps`, where a hump may have its centre."""
        return combined(test(values) for test, corner in self._tests if corner != humps)

    def _compile(self, node: ast.expr, depth: int) -> Function:
        if isinstance(node, ast.BinOp) and isinstance(node.op, ast.Mod | ast.FloorDiv):
            left, right = self._compile(node.left, depth + 1), self._compile(node.right, depth + 1)
            whole = self._watch(np.floor_divide, left, right, corner=True)
            return whole if isinstance(node.op, ast.FloorDiv) else lambda at: np.mod(left(at), right(at))
        return super()._compile(node, depth)

    def _watch(self, compare: Any, left: Function, right: Function, *, corner: bool) -> Function:
        if compare in (operator.eq, operator.ne):  # No search would hit the one value at which these flip.
            super()._watch(operator.lt, left, right, corner=True)
        return super()._watch(compare, left, right, corner=corner)

    def _name(self, name: str) -> Function:
        if name in self.scope.variables:
            self.reads.add(name)
            return lambda values: values[name]
        if name in self.scope.constants:
            value: Any = np.float64(self.scope.constants[name])
            return lambda _: value
        if name not in ("pi", "e"):
            self._refuse(self.scope.unknown(name).rstrip("."))
        return super()._name(name)

    def _call(self, name: str, arguments: list[Function]) -> Function:
        if name not in self._callable() and name in [*self.scope.variables, *self.scope.constants]:
            self._refuse(f"{name} is a number, and no function. To multiply, write {name} * (...)")
        if name not in self.scope.functions:
            result = super()._call(name, arguments)
            if name in ("floor", "ceil"):
                self._tests.append((result, True))
            return result
        if len(arguments) != 1:
            self._refuse(f"{name} takes one argument, an age, not {len(arguments)}")
        function, argument = self.scope.functions[name], arguments[0]
        self._tests.append((lambda values: function.branch(argument(values), humps=False), True))
        self._tests.append((lambda values: function.branch(argument(values), humps=True), False))
        return lambda values: function(argument(values))

    def _callable(self) -> Collection[str]:
        return [*self.scope.functions, *super()._callable()]


class FunctionOfSeveral:
    """A Python function in place of a formula. The names of its arguments say what it is given.

    It is called on whole arrays if it can take them, `if` and all, and else on one point at a time.
    """

    def __init__(self, function: Callable[..., Any], name: str, scope: Scope) -> None:
        self.function, self.name, self.scope = function, name, scope
        fixed = {**scope.constants, **scope.functions}
        try:
            arguments = inspect.signature(function).parameters.values()
        except (TypeError, ValueError):
            raise InputError(
                f"{name}: give a function with named arguments, such as lambda age: ..."
            ) from None
        for each in arguments:
            known = each.name in fixed or each.name in scope.variables
            if each.kind not in (each.POSITIONAL_OR_KEYWORD, each.KEYWORD_ONLY):
                raise InputError(f"{name}: the function must name what it reads, as in lambda age: ...")
            if not known and each.default is each.empty:
                raise InputError(f"{name}: the function's argument {scope.unknown(each.name)}")
        names = {each.name for each in arguments}
        self.reads = names & set(scope.variables)
        self._calls = [each for key, each in scope.functions.items() if key in names]
        self._fixed = {key: value for key, value in fixed.items() if key in names}
        self._names, self._takes_arrays = sorted(self.reads), True

    def __call__(self, values: Values) -> Array:
        return self._evaluate(values)[0]

    def branch(self, values: Values, *, humps: bool = False) -> Array:
        """A label that changes wherever a comparison within the function does."""
        label = self._evaluate(values)[1] if self._takes_arrays and not humps else combined([])
        if self._takes_arrays:
            return label
        # Nothing is seen of a function that runs point by point. It most likely reads its lives at variables.
        ages = [values[name] for name in self._names if name not in self.scope.whole]
        return combined(life.branch(age, humps=humps) for life in self._calls for age in ages)

    @may_be_undefined
    def _evaluate(self, values: Values) -> tuple[Array, Array]:
        """The value and the label of the branch at each point."""
        if not self.reads:
            return np.asarray(self._one(())), combined([])
        columns = np.broadcast_arrays(*(np.asarray(values[name], dtype=float) for name in self._names))
        shape, points = columns[0].shape, np.stack([column.ravel() for column in columns], axis=1)
        if self._takes_arrays and len(points):
            if trace := self._on_arrays(points):
                return trace.values.reshape(shape), trace.branch.reshape(shape)
            self._takes_arrays = False
        distinct, place = np.unique(points, axis=0, return_inverse=True)
        return self._singly(distinct)[place].reshape(shape), combined([])

    def _on_arrays(self, points: Array) -> Trace | None:
        """Its trace, unless it fails on arrays or gives other values there than for single numbers."""
        try:
            trace = traced(self._with_fixed, dict(zip(self._names, points.T, strict=True)))
        except Exception:  # Any failure only means that it wants one point at a time.
            return None
        if trace.needs_arrays:
            return trace
        some = np.unique(np.linspace(0, len(points) - 1, _SPOT_CHECKS).astype(int))
        try:
            expected = self._singly(points[some])
        except (AttributeError, TypeError):  # It was written for arrays alone, as with `.astype`.
            return trace
        return trace if np.allclose(trace.values[some], expected, atol=0, equal_nan=True) else None

    def _singly(self, points: Array) -> Array:
        return np.array([self._one(point) for point in points.tolist()])

    def _with_fixed(self, **point: Any) -> Any:
        return self.function(**point, **self._fixed)

    def _one(self, point: Sequence[float]) -> float:
        named = zip(self._names, point, strict=True)
        try:
            value = self._with_fixed(**{name: int(x) if name in self.scope.whole else x for name, x in named})
        except (OverflowError, ZeroDivisionError):
            return np.inf
        except (ValueError, LookupError):  # Outside its domain, which matters only if the process gets there.
            return np.nan
        try:
            return np.nan if isinstance(value, complex) else float(value)
        except (TypeError, ValueError):
            raise InputError(f"{self.name}: the function must return a number, not {shown(value)}") from None
