"""The commands know no kind: one that is made up here passes through all of them."""

import json
import math
import re
from dataclasses import dataclass, replace
from pathlib import Path

import pytest

import mendp
from mendp.display import Shown
from mendp.explore.comparison import Rule
from mendp.kind import KINDS, Kind, Summary
from mendp.report.figures import new_figure
from mendp.report.html.account import Account
from mendp.validate.checks import Check, Report


@dataclass(frozen=True)
class Oil:
    """A change costs `price`, and oil of age x costs x per unit time."""

    price: float
    discount_rate: float = 0.0
    units: mendp.Units = mendp.Units()  # noqa: RUF009


@dataclass(frozen=True, repr=False)
class Change(Shown):
    problem: Oil
    cost: float
    method: str = "pi"
    notes: tuple = ()
    criterion: str = "average"

    def blocks(self):
        return [f"change every {self.cost:g}"]

    def _json(self):
        return {"cost": self.cost}


class OilKind(Kind):
    table, tolerance = "oil", 1e-6

    def owns(self, problem):
        return isinstance(problem, Oil)

    def checked(self, raw):
        return raw

    def read(self, tables, folder):
        return Oil(**tables["oil"])

    def parameters(self, problem, names):
        return list(names)

    def varied(self, problem, changes):
        return replace(problem, **changes)

    def solve(self, problem, settings):
        return Change(problem, math.sqrt(2 * problem.price))

    def check(self, result, seed, tolerance, cycles):
        return Report(result, (Check("dipstick", "passed", ""),))

    def rules(self, best, settings):
        return [Rule("optimum", "", best.cost), Rule("yearly", "change every 1", best.problem.price + 0.5)]

    def summary(self, result):
        return Summary(
            "rarely" if result.cost > 3 else "often", {"every": result.cost}, {"every": result.cost}
        )

    def plot(self, result):
        return new_figure()

    def account(self, result, seed):
        return Account([str(result)], result.cost)


@pytest.fixture
def ask(run, tmp_path):
    (tmp_path / "oil.toml").write_text("oil.price = 2")
    KINDS.insert(0, OilKind())
    yield lambda command, *flags: json.loads(run(command, tmp_path / "oil.toml", *flags, "--json").stdout)
    del KINDS[0]


def test_a_new_kind_needs_no_change_to_a_command(ask, tmp_path):
    assert ask("solve") == {"format": 1, "cost": 2}
    assert ask("check")["checks"][0]["name"] == "dipstick"
    assert ask("compare")["rules"][1]["excess"] == 0.25
    swept = ask("sweep", "--vary", "price=2,8", "--workers", "1", "--plot", tmp_path / "sweep.png")
    assert swept["boundaries"][0]["at"]["price"] == pytest.approx(4.5, rel=1e-3)
    assert ask("report", "--out", tmp_path / "page.html")["recommendation"] == "Change every 2."


@pytest.mark.parametrize("name", ["solve", "check", "compare", "sweep", "stress", "report"])
def test_a_command_names_nothing_of_a_kind(name):
    source = (Path(mendp.__file__).parent / "cli" / f"{name}.py").read_text()
    assert not re.search("isinstance|replace_at|Unit|one_cycle", source)
