"""The general models among the examples, whose answers come from closed forms and differential equations."""

import json
from functools import cache
from importlib.resources import files
from pathlib import Path

import mendp

FOLDER = Path(__file__).parent / "reference" / "general"
NAMES = sorted(path.stem for path in FOLDER.glob("*.json"))


def path(name):
    return files("mendp") / "examples" / f"{name}.toml"


def load(name):
    return mendp.load(path(name))


@cache
def solved(name):
    return mendp.solve(load(name))


def expected(name):
    return json.loads((FOLDER / f"{name}.json").read_text())
