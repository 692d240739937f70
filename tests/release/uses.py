"""What a user of release 1 did. Paths are relative to a copy of `stored`, which that release could read."""

import mendp.io.tables

import mendp
import mendp.explore
import mendp.report
import mendp.validate
from mendp import explore, mdp, validate

PROBLEMS = "every-cost hazard mixture competing used weighted capped records workbook pump".split()  # noqa: SIM905
MODELS = ["plain.npz", "labelled.npz"]
# The figures of these commands are pinned, and not only their keys.
SOLVES = [
    *(f"solve {name}.toml" for name in PROBLEMS),
    *(f"solve pump.toml --method {method}" for method in ("pi", "vi", "lp")),
    "fleet pump.toml units.csv --periods 2 --period 3 --workers 1 --out plan.csv --forecast budget.csv",
]
COMMANDS = [
    *SOLVES,
    "solve hazard.toml --max-failure-rate 0.5 --min-availability 0.5",
    "check hazard.toml",
    "check weighted.toml",
    "compare hazard.toml --out rules.csv",
    "sweep hazard.toml --vary repair=3,5 --workers 1 --out sweep.csv",
    "sweep weighted.toml --vary shape=-1,3 --vary scale=5,6 --workers 1",
    "fit records.toml",
    "fit ages.csv",
    "fleet records.toml ages.csv --workers 1",
    "report pump.toml",
    "papers tahara-nishida",
    "stress",
    "stress tahara-nishida --cases 2 --workers 1",
]


def objects():
    """One of each thing that the public functions return, by the name that the snapshot knows it by."""
    unit, fitted = mendp.load("hazard.toml"), mendp.load("records.toml")
    result, model = mendp.solve(unit), mdp.load("plain.npz")
    fleet = explore.read_fleet("pump.toml", "units.csv")
    return {
        "unit": mendp.load("every-cost.toml"),
        "modes": mendp.load("mixture.toml"),
        "risky": mendp.load("weighted.toml"),
        "result": result,
        "evaluation": mendp.evaluate(unit, result.policy),
        "constrained": mendp.solve_constrained(unit, max_failure_rate=0.5),
        "frontier": mendp.frontier(mendp.load("weighted.toml")),
        "records": mendp.read_records("ages.csv", time="age"),
        "fitted": fitted.life,
        "table": mendp.io.tables.read_table("units.csv"),
        "finite": mdp.solve_finite(model, 2),
        "limited": mdp.solve_constrained(model, [(model.cost, 5)]),
        "classes": mdp.recurrent_classes(model, mdp.solve(model).policy),
        "report": validate.check(result, cycles=1000),
        "papers": validate.papers.reproduce("tahara-nishida"),
        "comparison": explore.compare(unit),
        "sweep": explore.sweep(unit, {"repair": [3, 5]}, workers=1),
        "stress": explore.stress(_FALSE, cases=1, workers=1),
        "uncertainty": explore.uncertainty(mendp.Unit(mendp.fit("ages.csv", "exponential"), replace=1)),
        "fleet": fleet,
        "plan": explore.plan_fleet(fleet, periods=2, period=3, workers=1),
        "failure": explore.run_many(abs, [None], workers=1),
        "page": mendp.report.page(mendp.load("pump.toml")),
    }


_FALSE = validate.Theorem(
    "false",
    "nowhere",
    (),
    lambda result: "it never holds",
    draw=lambda rng: {"life": {"hazard": "age"}, "costs": {"replace": 1, "breakdown": 1}},
)
