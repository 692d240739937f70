"""States and the values of variables, in the model's units."""

from collections.abc import Mapping

from mendp.display import figure
from mendp.models.general import Model

# A threshold is known to fewer digits than the cost, which is flat around it.
DIGITS = 4


def state(model: Model, at: Mapping[str, float], digits: int = DIGITS) -> str:
    """Words such as "age = 1.2 years, repairs = 3"."""
    return ", ".join(f"{name} = {value_of(model, name, x, digits)}" for name, x in at.items())


def value_of(model: Model, name: str, value: float, digits: int = DIGITS) -> str:
    """A variable's value, with its unit if it is a clock."""
    is_clock = name in model.variables and model.variables[name].kind == "clock"
    return model.units.span(value, digits) if is_clock else figure(float(value), digits)
