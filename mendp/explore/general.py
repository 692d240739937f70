"""What `compare`, `sweep` and `stress` ask of a general model's solution."""

import math
from collections.abc import Sequence
from contextlib import suppress

from mendp.discretize.general.limits import TIGHTEST
from mendp.discretize.general.reading.thresholds import Threshold
from mendp.discretize.general.result import GeneralResult
from mendp.discretize.general.solver import solve_model
from mendp.kind import Settings, Summary
from mendp.mdp import ConvergenceError
from mendp.models import InputError, Model

from .comparison import Rule

# A finer grid has an error so many times smaller: the first of these that is within reach.
_FINER = (6, 2)
# Its tolerance is that many times below this one at least, however coarse the first grid was.
_LOOSEST = 1e-3
# A sweep has room for about so many thresholds in its table and its picture.
_THRESHOLDS = 4
_WAYS = {"above": "at high", "below": "at low"}


def variable_parameters(model: Model, names: Sequence[str]) -> list[str]:
    """`names`, if each is a parameter that the model reads. To vary any other would test one model only."""
    model.with_parameters({name: model.parameters.get(name, 0.0) for name in names})
    for name in names:
        if name in model.unused_parameters:
            raise InputError(
                f'no formula reads the parameter {name!r}, so varying it changes nothing. Write "{name}"'
                " in place of the number that it stands for"
            )
    return list(names)


def rules(best: GeneralResult, settings: Settings) -> list[Rule]:
    """The optimum, the optimum without each choice in turn, and that with no action at all."""
    model = best.problem
    found = [_rule("optimum", best)]
    found += [_solved(f"without {label}", model.without(label), settings) for label in model.decisions]
    if len(model.actions) > 1:
        found.append(_solved("without any action", model.changed(actions=None), settings))
    return found


def _solved(name: str, model: Model, settings: Settings) -> Rule:
    try:
        return _rule(name, solve_model(model, settings))
    except (InputError, ConvergenceError) as error:
        return Rule(name, str(error).rstrip("."))


def _rule(name: str, result: GeneralResult) -> Rule:
    words = "; ".join(result.sentences) or "there is nothing left to choose"
    figures = {"error": result.error, "structure": [each._asdict() for each in result.structure]}
    notes = () if name == "optimum" else tuple(f"{name.capitalize()}: {note}" for note in result.notes)
    return Rule(name, words, result.cost, policy=result.policy, figures=figures, notes=notes)


def finer(result: GeneralResult) -> GeneralResult:
    """The solution with a smaller error. Raises `ConvergenceError` if that is out of reach."""
    share = min(result.error / abs(result.cost), _LOOSEST) if result.cost else _LOOSEST
    for factor in _FINER:
        with suppress(ConvergenceError):
            found = solve_model(result.problem, Settings(result.method, max(share / factor, TIGHTEST)))
            # Where the first grid was exact already, as with counts alone, no grid is finer.
            if found.states > result.states or found.error < result.error or share <= TIGHTEST:
                return found
    raise ConvergenceError("no finer grid is within reach")


def summary(result: GeneralResult) -> Summary:
    """The structure in a few words, and the limits that mean the same under other parameters."""
    model = result.problem
    # Of an event's two choices, the first is taken where the second is not.
    mirrored = {event.choices[0].label for event in model.events.values() if len(event.choices) == 2}
    labels = [label for label in model.decisions if label not in mirrored]
    limits: dict[str, float] = {}
    for label in labels:
        lines = [each for each in result.thresholds if each.choice == label and _is_fixed(model, each)]
        for line in lines[: max(1, _THRESHOLDS // len(labels))]:
            limits |= _limits(model, line)
    details = {
        key: value for key, value in result.to_dict().items() if key in ("structure", "thresholds", "policy")
    }
    form = "; ".join(_form(result, label) for label in labels) or "no choice"
    return Summary(form, limits, limits, details=details | {"cost_error": result.error})


def _form(result: GeneralResult, label: str) -> str:
    """Such as "replace at high age and repairs". A variable that makes no difference is left out."""
    tried = [each for each in result.findings if each.choice == label]
    if not tried:
        taken = any(each.choice == label for each in result.thresholds)
        return f"{label} taken" if taken else f"never {label}"
    ways: dict[str, list[str]] = {}
    for name in dict.fromkeys(each.variable for each in tried):
        holding = [each.direction for each in tried if each.variable == name and not result.findings[each]]
        if len(holding) < 2:
            ways.setdefault(_WAYS[holding[0]] if holding else "in bands of", []).append(name)
    said = ", ".join(f"{way} {' and '.join(names)}" for way, names in ways.items())
    return f"{label} {said or 'always'}"


def _is_fixed(model: Model, line: Threshold) -> bool:
    """Whether the line lies at the same place on any grid."""
    return all(model.is_whole(name) or value == model.start.get(name) for name, value in line.at.items())


def _limits(model: Model, line: Threshold) -> dict[str, float]:
    """The ends of the line's first band, such as {"replace from age (repairs = 1)": 1.2}."""
    variable = model.variables.get(line.variable)
    at = [f"{name} = {value:g}" for name, value in line.at.items()]
    unit = [model.units.time] if model.units.time and variable and variable.kind == "clock" else []
    where = f" ({', '.join([*unit, *at])})" if unit or at else ""
    ends = zip(("from", "up to"), line.bands[0] if line.bands else (), strict=False)
    return {f"{line.choice} {end} {line.variable}{where}": x for end, x in ends if x and x < math.inf}
