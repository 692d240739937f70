"""Describe what mendp offers, as its users reach it: by import path, attribute, flag and key.

`release1.json` is this description of commit 5a8c88e. To describe more of it, add to `uses.py`, and run

    PYTHONPATH=CHECKOUT_OF_THAT_COMMIT:. python -P -m tests.release.offer > tests/release/release1.json
"""

import contextlib
import csv
import dataclasses
import enum
import importlib
import inspect
import json
import pkgutil
import shutil
import tempfile
from collections import deque
from pathlib import Path

import typer
from typer.testing import CliRunner

import mendp
from mendp.cli.app import app
from tests.release import uses

STORED = Path(__file__).with_name("stored")
PROTOCOLS = ("__call__", "__getitem__", "__iter__", "__len__", "_repr_html_")
# The keys that hold a problem's answer. Words, and the reach of the grid, are free to change.
FIGURES = {
    *("cost", "form", "criterion", "buy_at", "repair_until", "replace_at", "mean", "variance", "name"),
    *("family", "shape", "scale", "id", "age", "action", "replace_in", "on_failure", "line"),
}


@contextlib.contextmanager
def among_stored_files():
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        shutil.copytree(STORED, folder, dirs_exist_ok=True)
        yield


def signature(function):
    """The public arguments, with no annotations, and `...` for a default that is no plain value."""

    def bare(each):
        plain = each.default is each.empty or isinstance(each.default, int | float | str | tuple | None)
        return each.replace(annotation=each.empty, default=each.default if plain else ...)

    public = [bare(each) for each in inspect.signature(function).parameters.values() if each.name[0] != "_"]
    return str(inspect.Signature(public)).replace("Ellipsis", "...")


def members(thing):
    """The public attributes, with the fields of a dataclass, which its class need not have."""
    fields = [field.name for field in dataclasses.fields(thing)] if dataclasses.is_dataclass(thing) else []
    return sorted({name for name in (*dir(thing), *fields) if name[0] != "_" or name in PROTOCOLS})


def flags():
    """By command, each argument by its place and each option by its flag."""
    group, found = typer.main.get_command(app), {}
    for name, command in {"mendp": group, **group.commands}.items():
        found[name] = {}
        arguments = [each for each in command.params if each.param_type_name == "argument"]
        for each in command.params:
            default = each.default.value if isinstance(each.default, enum.Enum) else each.default
            words = ["required" if each.required else f"default={default}"]
            words += ["switch"] * getattr(each, "is_flag", False) + ["repeats"] * each.multiple
            for flag in [f"argument {arguments.index(each) + 1}"] if each in arguments else each.opts:
                found[name][flag] = " ".join(words)
    return found


def run(command):
    """The command's JSON, with the rows of each table that it wrote under the name of the file."""
    done = CliRunner().invoke(app, [*command.split(), "--json"], catch_exceptions=False)
    output = json.loads(done.stdout)
    for flag, name in zip(command.split(), command.split()[1:], strict=False):
        if flag in ("--out", "--forecast"):
            output[f"<{name}>"] = [*csv.DictReader(Path(name).read_text().splitlines())]
    return output


def leaves(value, path=()):
    """Each path of keys and places in a JSON value, and what stands there."""
    if not (isinstance(value, dict | list) and value):
        yield path, value
        return
    for key, item in value.items() if isinstance(value, dict) else enumerate(value):
        yield from leaves(item, (*path, key))


def keys(output):
    """The keys of each object in a JSON value, by the path to it. The items of a list are pooled."""
    found = {}
    for path, _ in leaves(output):
        steps = ["[]" if isinstance(step, int) else step for step in path]
        for depth, step in enumerate(steps):
            if step != "[]":
                found.setdefault("/" + "/".join(steps[:depth]), {})[step] = None
    return {path: " ".join(names) for path, names in found.items()}


def figures(output):
    """The answers in a command's JSON."""
    return {
        "/".join(map(str, path)): value
        for path, value in leaves(output)
        if path[-1] in FIGURES and not path[0].startswith("<")
    }


def model_figures(name):
    """All that a saved model holds, and its solution."""
    model = mendp.mdp.load(name)
    solution = mendp.mdp.solve(model)
    arrays = {"state": model.state, "cost": model.cost, "duration": model.duration}
    arrays |= {"transition": model.transition.toarray().ravel(), "policy": solution.policy}
    arrays |= {"values": solution.values if model.discount_rate else solution.bias}
    labels = {"states": repr([*model.states]), "actions": repr([*map(model.actions, model.states)])}
    return {key: array.tolist() for key, array in arrays.items()} | labels | {"rate": model.discount_rate}


def _ours(thing):
    return (thing if isinstance(thing, type) else type(thing)).__module__.startswith("mendp")


def _python():
    """Walk from the public names and the results through their attributes, each known by an expression."""
    names = [each.name for each in pkgutil.walk_packages(mendp.__path__, "mendp.") if "__" not in each.name]
    modules = [each for each in map(importlib.import_module, ["mendp", *names]) if hasattr(each, "__all__")]
    found = {"names": {module.__name__: " ".join(module.__all__) for module in modules}}
    found |= {"arguments": {}, "attributes": {}, "aliases": {}, "bases": {}}
    queue = deque(
        (f"{module.__name__}.{name}", getattr(module, name)) for module in modules for name in module.__all__
    )
    queue += uses.objects().items()
    seen, described = {}, set()
    while queue:
        path, thing = queue.popleft()
        is_class = isinstance(thing, type)
        if is_class or inspect.isfunction(thing):
            if seen.setdefault(thing, path) != path:
                found["aliases"][path] = seen[thing]
                continue
            if is_class and (bases := [each for each in thing.__mro__[1:-1] if _nameable(each)]):
                found["bases"][path] = " ".join(_nameable(each) for each in bases)
            if is_class and issubclass(thing, Exception):
                continue
            found["arguments"][path] = signature(thing)
        if _ours(thing) and (is_class or type(thing) not in described):
            described |= set() if is_class else {type(thing)}
            kind = thing if is_class else type(thing)
            base = tuple if issubclass(kind, tuple) else object
            inherited = members(kind if not is_class and kind in seen else base)
            own = [name for name in members(thing) if name not in inherited]
            if own:
                found["attributes"][path] = " ".join(own)
            for name in members(thing):
                with contextlib.suppress(AttributeError, mendp.InputError):  # a field, seen from its class
                    member = getattr(thing, name)
                    if not inspect.isroutine(member):
                        queue += [] if is_class else [(f"{path}.{name}", member)]
                    elif name in own and inspect.isfunction(getattr(member, "__func__", member)):
                        found["arguments"][f"{path}.{name}"] = signature(member)
        elif isinstance(thing, list | tuple | dict) and thing and not _ours(thing):
            first = next(iter(thing)) if isinstance(thing, dict) else 0
            queue.append((f"{path}[{first!r}]", thing[first]))
    found["names"]["mendp.validate.THEOREMS"] = " ".join(mendp.validate.THEOREMS)
    return found


def _nameable(kind):
    if kind.__module__ == "builtins":
        return kind.__name__
    return f"mendp.{kind.__name__}" if kind.__name__ in mendp.__all__ else None


def _snapshot():
    with among_stored_files():
        outputs = {command: run(command) for command in uses.COMMANDS}
        return _python() | {
            "flags": flags(),
            "keys": {command: keys(output) for command, output in outputs.items()},
            "figures": {command: figures(outputs[command]) for command in uses.SOLVES},
            "models": {name: model_figures(name) for name in uses.MODELS},
        }


def _written(snapshot):
    """JSON with one entry on each line."""
    lines = {
        section: ",\n".join(f"  {json.dumps(key)}: {json.dumps(value)}" for key, value in entries.items())
        for section, entries in snapshot.items()
    }
    return "{\n" + ",\n".join(f' "{section}": {{\n{text}\n }}' for section, text in lines.items()) + "\n}"


if __name__ == "__main__":
    print(_written(_snapshot()))
