"""What to do at every age and status."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mendp.models.errors import InputError, choice, number
from mendp.models.formulas.pieces import Array
from mendp.models.labels import Units

_PLAIN = Units()
CLASSES = ("run-to-failure", "age", "periodic", "first-failure-after", "(t,T)", "repair-forever")

Edges = tuple[float, ...]


@dataclass(frozen=True, init=False)
class Policy:
    """A maintenance policy, in the unit's own ages.

    Give two thresholds, or the ages at which any number of bands begin. An action holds from its age on.

    Parameters
    ----------
    repair_until : float, optional
        Failures before this age are repaired, and later ones replaced. By default none is repaired.
    replace_at : float, optional
        A working unit is replaced at this age. By default it never is.
    buy_at : float, default 0
        The age at which units are bought.
    good : sequence of float, optional
        In place of `replace_at`: the ages at which a working unit's action turns from keep to replace, back
        to keep, and so on.
    failed : sequence, optional
        In place of `repair_until`: the same for repair and replace. It starts with 0 if young units are not
        repaired. It may be one such list for each failure mode.

    Raises
    ------
    InputError
        If an age is negative, a list does not rise, or a threshold is given together with its list.

    Examples
    --------
    >>> print(Policy(repair_until=1, replace_at=2))
    repair until age 1, then replace at the first failure, or at age 2 at the latest
    >>> Policy(failed=[0, 0.5, 1], good=[2]).form
    'general'
    """

    good: Edges
    failed: tuple[Edges, ...]
    buy_at: float

    def __init__(
        self,
        *,
        repair_until: float | None = None,
        replace_at: float | None = None,
        buy_at: float = 0.0,
        good: Sequence[float] | None = None,
        failed: Sequence[Any] | None = None,
    ) -> None:
        if (good is not None and replace_at is not None) or (failed is not None and repair_until is not None):
            raise InputError("give replace_at or good, and repair_until or failed, but not both of a pair")
        if failed is None:
            by_mode = [_edges("repair_until", [repair_until or 0.0])]
        else:
            nested = len(failed) > 0 and np.ndim(failed[0]) > 0
            by_mode = [_edges("failed", edges) for edges in (failed if nested else [failed])]
        planned = [math.inf if replace_at is None else replace_at]
        vars(self).update(
            good=_edges("replace_at", planned) if good is None else _edges("good", good),
            failed=tuple(by_mode if len(set(by_mode)) > 1 else by_mode[:1]),
            buy_at=number("buy_at", buy_at),
        )

    def replaces_good(self, age: ArrayLike) -> Array:
        """Tell whether a working unit is replaced.

        Parameters
        ----------
        age : array_like

        Returns
        -------
        ndarray of bool

        Examples
        --------
        >>> Policy(replace_at=2).replaces_good([1, 2]).tolist()
        [False, True]
        """
        return np.searchsorted(self.good, age, side="right") % 2 == 1

    def replaces_failed(self, age: ArrayLike, mode: int = 0) -> Array:
        """Tell whether a failed unit is replaced, and not repaired.

        Parameters
        ----------
        age : array_like
        mode : int, default 0
            The failure mode, counted from 0.

        Returns
        -------
        ndarray of bool

        Examples
        --------
        >>> Policy(repair_until=1).replaces_failed([0.5, 1]).tolist()
        [False, True]
        """
        return np.searchsorted(self.failed[mode if len(self.failed) > 1 else 0], age, side="right") % 2 == 1

    def action(self, age: float, status: str = "good", mode: int = 0) -> str:
        """Say what to do with a unit.

        Parameters
        ----------
        age : float
        status : {"good", "failed"}, default "good"
        mode : int, default 0
            The failure mode, counted from 0.

        Returns
        -------
        {"keep", "repair", "replace"}

        Raises
        ------
        InputError
            If `age` is negative, or `status` is unknown.

        Examples
        --------
        >>> Policy(failed=[0, 0.5, 1], good=[2]).action(0.7, "failed")
        'repair'
        """
        age = number("age", age)
        if choice("status", status, ("good", "failed")) == "good":
            return "replace" if self.replaces_good(age) else "keep"
        return "replace" if self.replaces_failed(age, mode) else "repair"

    @property
    def replace_at(self) -> float:
        """The first age, from installation on, at which a working unit is replaced."""
        return self._first_replaced(self.good)

    @property
    def repair_until(self) -> float:
        """The first age, from installation on, at which a failed unit is replaced."""
        return min(self._first_replaced(edges) for edges in self.failed)

    @property
    def good_switches(self) -> list[float]:
        """Every age at which a working unit's action changes, reachable or not."""
        return [age for age in self.good if age > 0]

    @property
    def failed_switches(self) -> list[float]:
        """Every age at which a failed unit's action changes in some mode, reachable or not."""
        return sorted({age for edges in self.failed for age in edges if age > 0})

    @property
    def form(self) -> str:
        """The narrowest class that fits the ages which an installed unit can reach, or "general"."""
        reachable = {tuple(bands) for bands in map(self._reachable, self.failed)}
        actions = tuple(action for _, action in reachable.pop())
        forms = {
            ("replace",): ("age", "run-to-failure"),
            ("repair",): ("periodic", "repair-forever"),
            ("repair", "replace"): ("(t,T)", "first-failure-after"),
        }
        return "general" if reachable or actions not in forms else forms[actions][self.replace_at == math.inf]

    def describe(self, mode_names: Sequence[str] = (), say: Callable[[float], str] = _PLAIN.age) -> str:
        """Put the policy into words, for the ages that an installed unit can reach.

        Parameters
        ----------
        mode_names : sequence of str, optional
            What to call the failure modes. By default they are numbered.
        say : callable, optional
            Puts an age into words, such as `Units.age`.

        Returns
        -------
        str

        Examples
        --------
        >>> Policy(replace_at=3, buy_at=1).describe()
        'buy at age 1, replace at failure, or at age 3 at the latest'
        """
        last = say(self.replace_at)
        first_failure = f"repair until {say(self.repair_until)}, then replace at the first failure"
        words = {
            "run-to-failure": "replace at failure only, never before",
            "age": f"replace at failure, or at {last} at the latest",
            "periodic": f"repair every failure, and replace at {last}",
            "repair-forever": "repair for ever, and never replace",
            "first-failure-after": first_failure,
            "(t,T)": f"{first_failure}, or at {last} at the latest",
        }.get(self.form) or self._describe_bands(mode_names, say)
        return f"buy at {say(self.buy_at)}, {words}" if self.buy_at else words

    def __str__(self) -> str:
        return self.describe()

    def _describe_bands(self, mode_names: Sequence[str], say: Callable[[float], str]) -> str:
        parts = []
        for mode, edges in enumerate(self.failed):
            bands = self._reachable(edges)
            steps = [f"{action} until {say(end)}" for (_, action), (end, _) in pairwise(bands)]
            name = mode_names[mode] if mode_names else f"mode {mode + 1}"
            subject = "at a failure" if len(self.failed) == 1 else f"at a failure by {name}"
            parts.append(f"{subject}, {', then '.join([*steps, bands[-1][1]])}")
        if self.replace_at == math.inf:
            return "; ".join([*parts, "never replace a working unit"])
        return "; ".join([*parts, f"replace a working unit at {say(self.replace_at)}"])

    def _reachable(self, edges: Edges) -> list[tuple[float, str]]:
        """The start and action of each band of failures between installation and planned replacement."""
        starts = [self.buy_at, *(age for age in edges if self.buy_at < age < self.replace_at)]
        passed = sum(age <= self.buy_at for age in edges)
        return [(age, "replace" if (passed + i) % 2 else "repair") for i, age in enumerate(starts)]

    def _first_replaced(self, edges: Edges) -> float:
        passed = sum(age <= self.buy_at for age in edges)
        return self.buy_at if passed % 2 else (*edges, math.inf)[passed]


def _edges(name: str, ages: Sequence[float]) -> Edges:
    finite = [age for age in ages if age != math.inf]
    edges = tuple(float(age) if isinstance(age, float) and age >= 0 else number(name, age) for age in finite)
    if any(later <= earlier for earlier, later in pairwise(edges)):
        raise InputError(f"{name} must list its ages in rising order, each once")
    return edges
