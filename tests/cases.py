"""The reference problems, whose answers come from renewal-reward formulas in 25 digits."""

import json
from pathlib import Path

FOLDER = Path(__file__).parent / "reference" / "cases"
NAMES = sorted(path.stem for path in FOLDER.glob("*.toml"))


def path(name):
    return FOLDER / f"{name}.toml"


def expected(name):
    return json.loads((FOLDER / f"{name}.json").read_text())
