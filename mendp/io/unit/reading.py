"""The tables of a problem file in, a `Unit` out."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from mendp.files import check_legible
from mendp.io.keys import Keys, requiring
from mendp.kind import Tables
from mendp.models import Durations, InputError, Life, Mode, OneCycle, Unit, Warranty
from mendp.models.errors import inside
from mendp.models.labels import units_in
from mendp.models.lives.modes import MAX_MODES
from mendp.records.lives import LIFE_KEYS, read_life

from .repairs import has_perfect_repair, with_perfect_repair

MODE_KEYS = ("name", "weight", "breakdown", "repair")
TABLES = {
    "life": LIFE_KEYS,
    "costs": ("replace", "breakdown", "replace_failed", "repair", "operate", "resale", "wasted_life"),
    "warranty": ("length", "kind"),
    "purchase": ("age",),
    "durations": ("replace", "replace_failed", "repair"),
    "one_cycle": ("risk_weight", "max_mean"),
}
SETTINGS = ("discount_rate", "within", "format")
# What the literature and other packages call our keys.
ELSEWHERE = {
    "cp": "replace",
    "cf": "replace_failed",
    "cr": "repair",
    "beta": "shape",
    "eta": "scale",
    "discounting_rate": "discount_rate",
    "distribution": "family",
}
KEYS = Keys(SETTINGS, TABLES, ELSEWHERE)


def checked(raw: Tables) -> Tables:
    """The tables with their keys checked and in lower case."""
    problem = KEYS.checked(raw, "modes")
    if "modes" in problem:
        if not isinstance(problem["modes"], list):
            raise InputError("write each mode under [[modes]], with double brackets")
        if len(problem["modes"]) > MAX_MODES:
            raise InputError(f"a unit has at most {MAX_MODES} [[modes]]: merge those that cost the same")
        problem["modes"] = [
            KEYS.table("modes", mode, [*TABLES["life"], *MODE_KEYS]) for mode in problem["modes"]
        ]
    return problem


def to_unit(problem: Tables, folder: Path = Path()) -> Unit:
    """Make the unit that parsed tables describe. Paths in them are relative to `folder`."""
    if ("life" in problem) == ("modes" in problem):
        raise InputError("give either a [life] table or [[modes]], and only one of them")
    life: Life | list[Mode]
    if "life" in problem:
        with inside("[life] "):
            life = read_life(problem["life"], folder, units_in(problem).time)
    else:
        life = [_mode(table, place, folder) for place, table in enumerate(problem["modes"], 1)]
    unit = with_life(life, problem)
    return with_perfect_repair(unit) if has_perfect_repair(unit) else unit


def with_life(life: Life | list[Mode], problem: Tables) -> Unit:
    """The unit that has this life, and the terms in the other tables."""
    return Unit(
        life,
        **requiring("costs", problem.get("costs", {}), "replace"),
        discount_rate=problem.get("discount_rate", 0.0),
        within=problem.get("within"),
        units=units_in(problem),
        warranty=_optional(problem, "warranty", Warranty, "length"),
        purchase_age=problem.get("purchase", {}).get("age", 0.0),
        durations=_optional(problem, "durations", Durations),
        one_cycle=_optional(problem, "one_cycle", OneCycle),
    )


def _mode(table: Mapping[str, Any], place: int, folder: Path) -> Mode:
    with inside(f"[[modes]] number {place}: "):
        if "records" in table:
            raise InputError(
                "records can only be given under [life], where `mode` names their column of causes. To give a"
                " mode its own costs, run `mendp fit` on that, and write the mode's parameters here"
            )
        check_legible("name", table.get("name"))
        life = read_life({key: value for key, value in table.items() if key not in MODE_KEYS}, folder)
        return Mode(life, **{key: table[key] for key in MODE_KEYS if key in table})


def _optional(problem: Tables, name: str, make: type, *required: str) -> Any:
    return make(**requiring(name, problem[name], *required)) if name in problem else None
