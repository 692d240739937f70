"""What sets a unit apart from plain age replacement, and which of that a route can handle.

A unit reports its features, and each route declares those that it supports. A route refuses any other, so
a new feature gets no answer until someone has taught it to that route.
"""

from collections.abc import Callable
from functools import cache
from typing import TYPE_CHECKING, Any

from mendp.models.errors import InputError

if TYPE_CHECKING:
    from .unit import Unit

# For each feature's name: its words in a message, and what is true or not 0 in a unit that has it.
FEATURES: dict[str, tuple[str, Callable[["Unit"], object]]] = {
    "one_cycle": ("one_cycle", lambda unit: unit.one_cycle),
    "within": ("a class of policies", lambda unit: unit.within),
    "modes": ("several modes", lambda unit: len(unit.repairs) > 1),
    "repair": ("repair", lambda unit: unit.repairable),
    "discount_rate": ("discount_rate", lambda unit: unit.discount_rate),
    "wasted_life": ("wasted_life", lambda unit: unit.costs.wasted_life),
    "varying_operate": ("an operate that varies with age", lambda unit: unit.costs.running.constant is None),
    "varying_costs": ("a cost or a downtime that varies with age", lambda unit: unit.curves),
    "purchase_range": ("a range for purchase.age", lambda unit: unit.purchase_age[0] < unit.purchase_age[1]),
    "used": ("units that are bought used", lambda unit: unit.purchase_age[1]),
    "warranty": ("a warranty", lambda unit: unit.warranty and unit.warranty.length),
    "downtime": ("actions that take time", lambda unit: unit.costs.has_downtime),
    "operate": ("operate", lambda unit: unit.costs.running),
    "resale": ("resale", lambda unit: unit.costs.planned.cost),
}
# The fields that `Costs.of` or `FEATURES` accounts for. Any other that is set is a feature of its own.
_ACCOUNTED_FOR = {
    "": {"life", "replace", "breakdown", "replace_failed", "repair", "operate", "resale", "wasted_life"}
    | {"discount_rate", "warranty", "purchase_age", "durations", "one_cycle", "within", "units"},
    "durations.": {"replace", "replace_failed", "repair"},
    "warranty.": {"length", "kind"},
    "modes.": {"life", "weight", "name", "breakdown", "repair"},
}


def features_of(unit: "Unit") -> frozenset[str]:
    """The names of the unit's features. Those of its costs are read from `unit.costs`."""
    found = [name for name, (_, has) in FEATURES.items() if has(unit)]
    parts: list[tuple[str, Any]] = [("", unit), ("durations.", unit.durations), ("warranty.", unit.warranty)]
    for prefix, part in parts + [("modes.", mode) for mode in unit.modes]:
        for name in _new_fields(prefix, part.__class__):
            if getattr(part, name):
                found.append(prefix + name)
    return frozenset(found)


@cache
def _new_fields(prefix: str, holder: type) -> set[str]:
    return set(getattr(holder, "__dataclass_fields__", ())) - _ACCOUNTED_FOR[prefix]


class Support:
    """A route's declaration of the features that it handles.

    Parameters
    ----------
    route : str
        The route's name in a message.
    features : str
        Names from `FEATURES`, with spaces between them.

    Examples
    --------
    >>> from mendp import Unit
    >>> Support("my formula", "repair resale").objection(Unit("age", 6, repair=4, warranty=1))
    'my formula cannot be combined with a warranty'
    """

    def __init__(self, route: str, features: str) -> None:
        self.route, self.features = route, frozenset(features.split())
        if unknown := self.features - FEATURES.keys():
            raise ValueError(f"{route} declares features that no unit has: {', '.join(sorted(unknown))}")

    def covers(self, unit: "Unit") -> bool:
        """Whether the route handles every feature of `unit`."""
        return unit.features <= self.features

    def objection(self, unit: "Unit") -> str | None:
        """Why the route cannot take `unit`, or None if it can."""
        if not (others := unit.features - self.features):
            return None
        first = next((words for name, (words, _) in FEATURES.items() if name in others), min(others))
        return f"{self.route} cannot be combined with {first}"

    def require(self, unit: "Unit") -> None:
        """Raise `InputError` unless the route handles every feature of `unit`."""
        if objection := self.objection(unit):
            raise InputError(f"{objection}. Remove one of the two")
