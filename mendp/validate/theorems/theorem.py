"""A theorem as an object: named assumptions on a problem, and a claim about its solution."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from mendp.kind import Tables
from mendp.models import InputError, Model, Unit
from mendp.models.errors import shown


@dataclass(frozen=True)
class Assumption:
    """A named test of a problem, which a theorem asks for.

    Parameters
    ----------
    name : str
        What reports and `stress(drop=...)` call it.
    holds : callable
        It takes a `Unit` or a `Model`, and returns whether the assumption is met.
    statement : str, optional
        What it asks, in words.

    Raises
    ------
    InputError
        If `name` is not text, or `holds` is not a function.

    Examples
    --------
    >>> Assumption("no-repair", lambda unit: not unit.repairable).holds(Unit("age", replace=6))
    True
    """

    name: str
    holds: Callable[[Any], bool]
    statement: str = ""

    def __post_init__(self) -> None:
        _check_name("an assumption", self.name)
        if not callable(self.holds):
            raise InputError(f"assumption {self.name}: holds must be a function of a unit")

    def __repr__(self) -> str:
        return f"<Assumption {self.name}{': ' if self.statement else ''}{self.statement}>"


@dataclass(frozen=True)
class Theorem:
    """What must be true of the best policy for every problem that meets some assumptions.

    Parameters
    ----------
    name, source : str
        What reports call it, and where it comes from.
    assumptions : sequence of Assumption
    claim : callable
        It takes what `solve` returns, and returns None if the claim holds, or else what is violated. For a
        unit, it must not judge ages beyond `result.resolved_until`.
    statement : str, optional
        The claim in words.
    draw : callable, optional
        It takes a numpy generator, and returns a problem of the theorem's setting, as a `Model` or as the
        tables of a problem file. The problem need not meet the assumptions.

    Raises
    ------
    InputError
        If a parameter is of the wrong type, or two assumptions have the same name.

    Examples
    --------
    >>> dear = Assumption("dear-repair", lambda unit: unit.repair(0) > unit.price + unit.breakdown(0))
    >>> never = lambda result: None if result.repair_until == 0 else "it repairs"
    >>> Theorem("no-dear-repairs", "a hunch", [dear], never).unmet(Unit("age", 6, breakdown=4, repair=5))
    ['dear-repair']
    """

    name: str
    source: str
    assumptions: Sequence[Assumption]
    claim: Callable[[Any], str | None]
    statement: str = ""
    draw: Callable[[np.random.Generator], Tables | Model] | None = None

    def __post_init__(self) -> None:
        _check_name("a theorem", self.name)
        given = self.assumptions
        if not isinstance(given, Sequence) or not all(isinstance(each, Assumption) for each in given):
            raise InputError(f"theorem {self.name}: assumptions must be a list of Assumption(name, holds)")
        if len({each.name for each in given}) < len(given):
            raise InputError(f"theorem {self.name}: two assumptions have the same name")
        if not callable(self.claim) or not (self.draw is None or callable(self.draw)):
            raise InputError(f"theorem {self.name}: claim must be a function of a result, and draw of an rng")
        object.__setattr__(self, "assumptions", tuple(given))

    def unmet(self, unit: Unit | Model) -> list[str]:
        """The names of the assumptions that `unit` does not meet."""
        return [each.name for each in self.assumptions if not each.holds(unit)]

    def __repr__(self) -> str:
        lines = [f"{self.name} ({self.source}){': ' if self.statement else ''}{self.statement}"]
        lines += [f"  assumes {a.name}{': ' if a.statement else ''}{a.statement}" for a in self.assumptions]
        return "\n".join(lines)


def _check_name(kind: str, name: object) -> None:
    if not isinstance(name, str) or not name.strip():
        raise InputError(f"the name of {kind} must be text, not {shown(name)}")
