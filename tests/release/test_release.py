"""Programs written against release 1 keep working, and what it stored opens. Additions are allowed."""

import ast
import dataclasses
import json
import pkgutil
from pathlib import Path

import pytest

import mendp
from mendp.kind import settings_for
from tests.release import offer, uses

RELEASE = json.loads(Path(__file__).with_name("release1.json").read_text())
# Costs are solved to 1e-9, and ages to 1e-6. A fitted life's parameters, and a variance, move as ages do.
COST, AGE = 1e-8, 2e-6


@pytest.fixture(scope="module")
def reach():
    """Evaluate one of the snapshot's expressions, such as `plan.advice[0]`."""
    for module in RELEASE["names"]:
        pkgutil.resolve_name(module)
    with offer.among_stored_files():
        namespace = uses.objects() | {"mendp": mendp}
    return lambda expression: eval(expression, namespace)


def lost(old, new):
    """The words of `old` that `new` lacks. Both hold strings of words, in tables of any depth."""
    if isinstance(old, str):
        return [word for word in old.split() if word not in new.split()]
    return [
        f"{key}: {word}" for key in old for word in (lost(old[key], new[key]) if key in new else ["is gone"])
    ]


def near(value, tolerance):
    return pytest.approx(value, rel=tolerance) if isinstance(value, float | list) else value


def broken_calls(old, new):
    """Why a call that fits the signature `old` may not fit `new`, or may mean something else."""
    before, after = _arguments(old), _arguments(new)
    faults = [f"{name} is new and required" for name in after.keys() - before if after[name].default is None]
    for name, was in before.items():
        now = after.get(name)
        if now is None:
            faults.append(f"{name} is gone")
        elif was.place not in (None, now.place) or was.by_name > now.by_name:
            faults.append(f"{name} has moved")
        elif was.default not in (None, now.default) and (name, now.default) != ("tolerance", "None"):
            faults.append(f"{name} has another default")
    return faults


@dataclasses.dataclass
class _Argument:
    place: int | None
    by_name: bool
    default: str | None


def _arguments(signature):
    tree = ast.parse(f"def f{signature}: pass").body[0].args
    placed = tree.posonlyargs + tree.args
    defaults = [None] * (len(placed) - len(tree.defaults)) + tree.defaults + tree.kw_defaults
    found = {
        each.arg: _Argument(
            placed.index(each) if each in placed else None,
            each not in tree.posonlyargs,
            default and ast.unparse(default),
        )
        for each, default in zip(placed + tree.kwonlyargs, defaults, strict=True)
    }
    stars = {"*": tree.vararg, "**": tree.kwarg}
    return found | {star: _Argument(None, False, "()") for star, given in stars.items() if given}


def test_every_public_name_is_still_exported(reach):
    for path, names in RELEASE["names"].items():
        holder = reach(path)
        exported = (
            holder if isinstance(holder, dict) else [name for name in holder.__all__ if hasattr(holder, name)]
        )
        assert not lost(names, " ".join(exported)), path
    assert [path for path, first in RELEASE["aliases"].items() if reach(path) is not reach(first)] == []


def test_every_call_still_fits(reach):
    faults = {
        path: broken_calls(old, offer.signature(reach(path))) for path, old in RELEASE["arguments"].items()
    }
    assert {path: found for path, found in faults.items() if found} == {}


@pytest.mark.parametrize("criterion", [None, mendp.OneCycle()])
def test_a_tolerance_of_none_is_the_released_default_for_a_unit(criterion):
    unit = mendp.Unit("age", replace=6, breakdown=4, one_cycle=criterion)
    assert settings_for(unit, "pi", None).tolerance == 1e-9


def test_every_class_and_result_keeps_its_attributes(reach):
    now = {path: " ".join(offer.members(reach(path))) for path in RELEASE["attributes"]}
    assert lost(RELEASE["attributes"], now) == []
    for path, bases in RELEASE["bases"].items():
        assert all(issubclass(reach(path), reach(base)) for base in bases.split()), path


def test_every_command_keeps_its_flags():
    now = offer.flags()
    for flags in now.values():
        if flags.get("--tolerance") == "default=None":
            flags["--tolerance"] = "default=1e-09"
    for command, old in RELEASE["flags"].items():
        assert [flag for flag in now[command].keys() - old if "required" in now[command][flag]] == []
    relaxed = json.loads(json.dumps(RELEASE["flags"]).replace("required", ""))
    assert lost(relaxed, now) == []


@pytest.mark.parametrize("command", RELEASE["keys"])
def test_a_command_keeps_its_keys_and_a_stored_problem_its_answer(command):
    with offer.among_stored_files():
        output = offer.run(command)
    assert lost(RELEASE["keys"][command], offer.keys(output)) == []
    now = offer.figures(output)
    for key, value in RELEASE["figures"].get(command, {}).items():
        exact = key.endswith("cost") and "life" not in RELEASE["keys"][command]["/"].split()
        assert now[key] == near(value, COST if exact else AGE), key


@pytest.mark.parametrize("name", RELEASE["models"])
def test_a_saved_model_opens_whole(name):
    now = offer.model_figures(offer.STORED / name)
    for key, value in RELEASE["models"][name].items():
        assert now[key] == near(value, 1e-12), key


@pytest.mark.parametrize(
    ("new", "fits"),
    [
        ("(a, b=1, *, c=2)", True),
        ("(a=0, b=1, c=2, d=3, *more, e=4)", True),
        ("(a, b=1)", False),
        ("(x, b=1, *, c=2)", False),
        ("(a, d=0, b=1, *, c=2)", False),
        ("(a, *, b=1, c=2)", False),
        ("(a, /, b=1, *, c=2)", False),
        ("(a, b=5, *, c=2)", False),
        ("(a, b, *, c=2)", False),
        ("(a, b=1, *, c=2, d)", False),
    ],
)
def test_only_a_change_that_breaks_a_call_is_a_fault(new, fits):
    assert (broken_calls("(a, b=1, *, c=2)", new) == []) == fits


def test_a_lost_key_is_seen_at_any_depth_and_a_new_one_is_not():
    old = offer.keys({"a": [{"b": 1, "c": {"d": 2}}]})
    assert lost(old, offer.keys({"a": [{"b": 1, "c": {"d": 2, "e": 3}}], "f": 4})) == []
    assert lost(old, offer.keys({"a": [{"b": 1, "c": {"e": 2}}]})) == ["/a/[]/c: d"]
