"""What `stress` returns for a model."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from mendp.display import Block, Shown, figure

from .outcome import Counterexample
from .ranges import Range


@dataclass(frozen=True)
class Conjecture:
    """A `statement` of structure that held for some parameters.

    Attributes
    ----------
    held, failed
        The numbers of draws. A gap within a solution's error is a tie, and no failure.
    vacuous
        How many of those that `held` had nothing to test, since the choice was never best.
    counterexample, example
        Round parameters at which it fails on a finer grid too, and the problem's file with them.
        They are None if it never failed, or if no finer grid confirmed a failure.
    """

    statement: Any
    held: int
    failed: int
    vacuous: int
    counterexample: Mapping[str, float] | None = field(hash=False)
    example: Counterexample | None

    def to_dict(self) -> dict[str, Any]:
        counts = {key: getattr(self, key) for key in ("held", "failed", "vacuous", "counterexample")}
        said = {key: self.example and getattr(self.example, key) for key in ("violation", "evidence", "text")}
        return self.statement._asdict() | counts | said


@dataclass(frozen=True, eq=False, repr=False)
class Conjectures(Shown):
    """What held of a model's policy over `cases` draws from `ranges`. Survival is evidence, and no proof.

    Attributes
    ----------
    statements
        A `Conjecture` for each statement that held for some draw, from the fewest failures on.
    errors
        The draws that could not be solved, and why. They are not among `cases`.
    timed_out
        How many of the `errors` were stopped at the time limit.

    Examples
    --------
    >>> from mendp import Model
    >>> from mendp.explore import stress
    >>> model = Model({"age": "clock"}, {}, {"renew": {"cost": "price", "set": {"age": 0}}},
    ...               operate="age", parameters={"price": 1})
    >>> found = stress(model, vary={"price": (1, 3)}, cases=2)
    >>> [(each.statement, each.held, each.failed) for each in found.statements]
    [(Statement(choice='renew', direction='above', variable='age'), 2, 0)]
    """

    ranges: Mapping[str, Range]
    seed: int
    cases: int
    statements: tuple[Conjecture, ...]
    errors: tuple[str, ...]
    timed_out: int

    @property
    def survivors(self) -> list[Conjecture]:
        """The statements that never failed."""
        return [each for each in self.statements if not each.failed]

    @property
    def refuted(self) -> list[Conjecture]:
        """The statements that have a confirmed counterexample."""
        return [each for each in self.statements if each.example]

    @property
    def passed(self) -> bool:
        """Whether anything was tested. A statement that fails is a finding, and no fault."""
        return self.cases > 0

    def files(self) -> dict[str, str]:
        """The text of each counterexample, under a name for its file."""
        return {"-".join(each.statement): each.example.text for each in self.statements if each.example}

    def _json(self) -> dict[str, Any]:
        return {
            "vary": {name: each._asdict() for name, each in self.ranges.items()},
            **{key: getattr(self, key) for key in ("seed", "cases", "timed_out", "errors")},
            "statements": [each.to_dict() for each in self.statements],
            "verdict": self._verdict(),
        }

    def blocks(self) -> list[Block]:
        rows = [
            (
                str(each.statement),
                f"{each.held:,}" + f" ({each.vacuous:,} vacuously)" * bool(each.vacuous),
                f"{each.failed:,}",
                _remark(each),
            )
            for each in self.statements
        ]
        table: list[Block] = [(("statement", "held", "failed", "counterexample"), rows)] if rows else []
        said = [
            f'"{each.statement}" fails there: {each.example.violation}.'
            for each in self.statements
            if each.example
        ]
        said += ["Each counterexample fails on a finer grid too."] * bool(said)
        errors = [f"{len(self.errors):,} more could not be tested. {first}" for first in self.errors[:1]]
        return [self._verdict(), *table, "\n".join(said), *errors]

    def _verdict(self) -> str:
        stopped = f" The time limit stopped {self.timed_out:,} more." * bool(self.timed_out)
        if not self.cases:
            return f"Nothing was tested: no draw could be solved.{stopped}"
        draws = f"{self.cases:,} draw{'s' * (self.cases != 1)} (seed {self.seed})"
        if not self.statements:
            return f"No statement of structure held on any of {draws}.{stopped}"
        found = f"{len(self.survivors)} of {len(self.statements)} statements survived {draws}."
        return found + " That is evidence, not proof." * bool(self.survivors) + stopped


def _remark(conjecture: Conjecture) -> str:
    if conjecture.counterexample is None:
        return "none confirmed: it may be a tie" if conjecture.failed else ""
    return ", ".join(f"{name} = {figure(value)}" for name, value in conjecture.counterexample.items())
