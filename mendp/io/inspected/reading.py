"""The tables of a problem file in, an `InspectedUnit` out."""

from pathlib import Path

from mendp.files import check_legible
from mendp.io.keys import Keys, requiring
from mendp.kind import Tables
from mendp.models.errors import InputError, choice, inside, shown
from mendp.models.inspected import GammaWear, Grades, InspectedUnit
from mendp.models.labels import Units, units_in
from mendp.records.wear import fit_wear

_COLUMNS = ("asset", "time", "wear", "sheet", "dates")
# The keys of each way to state a condition: those that it needs, and those that it may have.
_STATED = ("shape", "scale", "fails_at"), ()
_MEASURED = ("records", "fails_at"), _COLUMNS
_GRADED = ("rates", "hazard"), ("grades",)

KEYS = Keys(
    settings=("discount_rate", "format"),
    tables={
        "condition": (
            "process",
            "failure",
            "shape",
            "scale",
            "fails_at",
            "records",
            *_COLUMNS,
            "rates",
            "hazard",
            "grades",
        ),
        "inspection": ("cost", "every", "readings"),
        "costs": ("replace", "replace_failed", "downtime"),
    },
    elsewhere={
        "cp": "replace",
        "cf": "replace_failed",
        "inspect": "cost",
        "interval": "every",
        "threshold": "fails_at",
        "hazards": "hazard",
        "states": "grades",
    },
)


def to_inspected(tables: Tables, folder: Path = Path()) -> InspectedUnit:
    """Make the unit that checked tables describe. Paths in them are relative to `folder`."""
    condition, units = dict(requiring("condition", tables["condition"], "process")), units_in(tables)
    inspection = dict(requiring("inspection", tables.get("inspection", {}), "cost"))
    costs = requiring("costs", tables.get("costs", {}), "replace", "replace_failed")
    failure = condition.pop("failure", "evident")
    return InspectedUnit(
        _condition(condition, folder, units),
        inspect=inspection.pop("cost"),
        **inspection,
        **costs,
        failure=failure,
        discount_rate=tables.get("discount_rate", 0.0),
        units=units,
    )


def _condition(table: Tables, folder: Path, units: Units) -> GammaWear | Grades:
    process = choice("process", table.pop("process"), ("gamma", "markov"))
    needed: tuple[str, ...]
    needed, optional = _GRADED if process == "markov" else _MEASURED if "records" in table else _STATED
    if stray := [key for key in table if key not in (*needed, *optional)]:
        way = "records" if "records" in needed else f'process = "{process}" and no records'
        raise InputError(f"{stray[0]} does not go with {way}, which takes {', '.join(needed)}: remove it")
    requiring("condition", table, *needed)
    with inside("[condition] "):
        if process == "markov":
            grades = Grades(table["rates"], table["hazard"], table.get("grades"))
            for name in grades.names:
                check_legible("grades", name)
            return grades
        if "records" not in table:
            return GammaWear(**table)
        if not isinstance(records := table.pop("records"), str):
            raise InputError(f'records must be the name of a file in "quotes", not {shown(records)}')
        return fit_wear(folder / records, **table, units=units)
