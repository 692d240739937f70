"""The text after ``--at``: a reading, or a run of them, and perhaps an age."""

from mendp.models.errors import InputError, shown
from mendp.models.inspected import InspectedUnit

_NAMES = ("wear", "grade", "grades", "reading", "readings")


def read_state(unit: InspectedUnit, text: str) -> tuple[list[float | str], float | None]:
    """The readings and the age in a text such as "0.3", "good,worn,worn" or "grade=worn,age=1.2"."""
    readings: list[float | str] = []
    age, known = None, [name.lower() for name in unit.reading_names]
    for item in filter(None, (part.strip() for part in text.replace(";", ",").split(","))):
        name, _, value = (part.strip() for part in item.rpartition("="))
        if name.lower() == "age":
            age = _number("age", value)
        elif name and name.lower() not in _NAMES:
            raise InputError(f"--at takes readings, as in {_example(unit)}, and not {shown(name)}")
        elif unit.variable == "wear":
            readings += [
                word if word.lower() == "failed" else _number("wear", word) for word in value.split()
            ]
        else:
            readings += [value] if value.lower() in known else value.split()
    # "0,3" may be a single reading with a decimal comma.
    if unit.variable == "wear" and len(readings) == 2 and text.rpartition("=")[2].replace(",", "").isdigit():
        raise InputError(f"{shown(text)} may be one reading or two: write each with a decimal point")
    return readings, age


def _number(name: str, text: str) -> float:
    try:
        return float(text)
    except ValueError:
        raise InputError(f"--at: {name} must be a number, not {shown(text)}") from None


def _example(unit: InspectedUnit) -> str:
    if unit.variable == "wear":
        return "wear=0.3"
    first, last = unit.reading_names[0], unit.reading_names[-1]
    return f"{first},{last}" if unit.noisy else f"grade={last},age=1.2"
