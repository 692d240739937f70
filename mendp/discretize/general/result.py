"""What solving a general model gives."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain
from typing import Any

from mendp.display import Block, Shown, noted
from mendp.kind import Breach
from mendp.models.formulas.pieces import Array
from mendp.models.general import Model
from mendp.models.lives.fitted import cautions_of, evidence_of

from .accuracy.solving import Solved, worth_of
from .reading import words
from .reading.notes import notes_on
from .reading.policy import GeneralPolicy
from .reading.samples import Sample, samples
from .reading.structure import Statement, statements
from .reading.thresholds import Threshold, thresholds
from .reading.waiting import Waiting
from .transitions.values import Worth

# However small the error, gaps within this share of the least cost are ties.
_LEAST_SLACK = 1e-8


@dataclass(frozen=True, eq=False, repr=False)
class GeneralResult(Shown):
    """The best policy for a `Model`, as `solve` returns it.

    Attributes
    ----------
    problem, policy, method
        The model, its best `GeneralPolicy`, and the method that solved the MDP.
    cost
        Per unit time in the long run, or else the total from the starting state.
    error
        The most by which `cost` differs from the optimum in continuous time, grid and range included.
    states
        The size of the last MDP.
    notes
        What a reader must know before acting on it.
    reachable, visited
        For each combination of `nodes`, whether any policy can get there, and whether the best one does.

    Examples
    --------
    >>> from mendp import Model, solve
    >>> failure, renewal = {"rate": "2 * age", "cost": 1}, {"cost": 4, "set": {"age": 0}}
    >>> result = solve(Model({"age": "clock"}, {"failure": failure}, {"replace": renewal}))
    >>> abs(result.cost - 4) <= result.error, result.sentences
    (True, ['replace when age is above 2'])
    >>> result.structure
    [Statement(choice='replace', direction='above', variable='age')]
    """

    problem: Model
    policy: GeneralPolicy
    cost: float
    error: float
    method: str
    states: int
    notes: tuple[str, ...]
    reachable: Array
    visited: Array
    _optimistic: GeneralPolicy

    @property
    def criterion(self) -> str:
        """One of "average", "discounted" and "horizon"."""
        return self.problem.criterion

    @property
    def life(self) -> dict[str, Any] | None:
        """The family and parameters of the life that was fitted to records, if there is just one."""
        fitted = [life.fitted for life in self.problem.lives.values() if life.fitted]
        return fitted[0] if len(fitted) == 1 else None

    @property
    def nodes(self) -> dict[str, Array]:
        """The last grid's nodes of each variable."""
        return {name: axis.nodes for name, axis in self.policy.worth.grid.axes.items()}

    @property
    def structure(self) -> list[Statement]:
        """The statements that hold in the states which can be reached. Gaps within the error are ties."""
        return [statement for statement, breach in self.findings.items() if breach is None]

    @cached_property
    def findings(self) -> dict[Statement, Breach | None]:
        """Every statement about a choice that is ever best: None if it holds, or else where it fails."""
        model, time = self.problem, self.policy.typical_time
        # The error that builds up in a typical time.
        ending = model.discount_rate + 1 / (model.horizon or math.inf)
        share = min(1, time * ending) if ending else time
        slack = max(self.error * share, _LEAST_SLACK * self.policy.worth.least_money)
        found = (
            statements(each, self.reachable, self.policy, self._optimistic, slack) for each in self._samples
        )
        return dict(chain(*(each.items() for each in found)))

    @property
    def thresholds(self) -> list[Threshold]:
        """For each choice that is ever taken, where: along one variable, at a few values of the others."""
        return list(chain(*(found for found, _ in self._limits)))

    @property
    def sentences(self) -> list[str]:
        """The policy in words."""
        always = set[str]().union(*(labels for _, labels in self._limits))
        return words.sentences(self.problem, self.structure, self.thresholds, always)

    @property
    def cost_in_words(self) -> str:
        """The cost with its unit and its error."""
        return words.cost(self.problem, self.cost, self.error)

    @cached_property
    def _limits(self) -> list[tuple[list[Threshold], set[str]]]:
        known = self.policy, self.structure, self.reachable, self.visited
        return [thresholds(each, *known) for each in self._samples]

    @cached_property
    def _samples(self) -> list[Sample]:
        return list(samples(self.policy.worth.grid, self.policy.typical_time))

    def __str__(self) -> str:
        return "; ".join([*self.sentences, self.cost_in_words])

    def blocks(self) -> list[Block]:
        rows = words.rows(self.problem, self.thresholds)
        limits: list[Block] = [(("choice", "where", "is taken when"), rows)] if rows else []
        summary = "\n".join([*self.sentences, self.cost_in_words])
        fitted = [
            f"Fitted life {name}: {life}. {life.fitted.get('reading', '')}".strip()
            for name, life in self.problem.lives.items()
            if life.fitted
        ]
        return [
            summary,
            *limits,
            "\n".join(fitted),
            f"Solved by {self.method} on {self.states:,} states.",
            *noted(self.notes),
        ]

    def _json(self) -> dict[str, Any]:
        return {
            "cost": self.cost,
            "error": self.error,
            "policy": "; ".join(self.sentences),
            "structure": [each._asdict() for each in self.structure],
            "thresholds": [each._asdict() for each in self.thresholds],
            **({"life": self.life} if self.life else {}),
            **{key: getattr(self, key) for key in ("criterion", "method", "states", "notes")},
        }


def result_of(solved: Solved, error: float, method: str) -> GeneralResult:
    """The result, which keeps the values at the nodes but none of the rows."""
    process, grid = solved.process, solved.mesh.grid

    def policy(worth: Worth) -> GeneralPolicy:
        chooser, waiting = replace(process.chooser, guide=worth), Waiting(worth, process.steps.length)
        return GeneralPolicy(worth, solved.typical_time, chooser, waiting)

    return GeneralResult(
        problem=grid.model,
        policy=policy(solved.worth),
        cost=solved.cost + 0.0,
        error=error,
        method=method,
        states=process.size,
        notes=(*notes_on(solved), *_cautions(solved.mesh.grid.model)),
        reachable=process.reachable[grid.nodes.states].reshape(grid.nodes.shape),
        visited=solved.visited[grid.nodes.states].reshape(grid.nodes.shape),
        _optimistic=policy(worth_of(process, solved.optimistic)),
    )


def _cautions(model: Model) -> list[str]:
    """What a reader must know about the records behind the model's lives."""
    evidence = filter(None, map(evidence_of, model.lives.values()))
    return list(dict.fromkeys(note for each in evidence for note in cautions_of(each)))
