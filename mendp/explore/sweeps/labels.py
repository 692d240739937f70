"""A sweep's parameters and figures, said in the problem's units."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from fnmatch import fnmatchcase
from typing import Any

from mendp.display import figure
from mendp.kind import kind_of
from mendp.models import Units

from .parameters import Value


@dataclass(frozen=True)
class Labels:
    """A problem's `units`, and its kind's `measures`, which say what is measured in which of them.

    >>> labels = Labels(Units("years", "EUR"), {"money": "costs.*", "time": "replace_at"})
    >>> labels.place({"costs.repair": 4000.0, "life.shape": 2.0}), labels.heading("replace_at")
    ('costs.repair = 4,000 EUR, life.shape = 2', 'replace_at (years)')
    """

    units: Units = field(default_factory=Units)
    measures: Mapping[str, str] = field(default_factory=dict, hash=False)

    @staticmethod
    def of(problem: Any) -> "Labels":
        return Labels(problem.units, kind_of(problem).measures)

    def value(self, name: str, value: Value) -> str:
        """A value of the parameter `name`, with its unit."""
        if isinstance(value, str) or not (unit := self._unit(name)):
            return figure(value)
        return (
            self.units.span(value) if self._measure(name) == "time" else f"{self.units.number(value)} {unit}"
        )

    def place(self, at: Mapping[str, Value]) -> str:
        """The values of several parameters."""
        return ", ".join(f"{name} = {self.value(name, value)}" for name, value in at.items())

    def heading(self, name: str) -> str:
        """The label of a column or an axis."""
        return f"{name} ({unit})" if (unit := self._unit(name)) else name

    def _measure(self, name: str) -> str | None:
        for measure, patterns in self.measures.items():
            if any(fnmatchcase(name, pattern) for pattern in patterns.split()):
                return measure
        return None

    def _unit(self, name: str) -> str | None:
        units = self.units
        return {
            "time": units.time,
            "money": units.money,
            "cost rate": units.of_cost(per_time=True),
            "frequency": units.time and units.per_time,
        }.get(self._measure(name) or "")
