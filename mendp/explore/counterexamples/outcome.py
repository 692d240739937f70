"""What `stress` returns."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from mendp.display import Block, Shown
from mendp.validate.theorems import Theorem


@dataclass(frozen=True)
class Counterexample:
    """The `text` of a problem file on which the claim fails, what is violated, and what confirms that."""

    text: str
    violation: str
    evidence: str

    def __str__(self) -> str:
        return self.text


@dataclass(frozen=True, repr=False)
class Stress(Shown):
    """What came of testing `theorem` on `cases` problems. Survival is evidence, and no proof.

    Attributes
    ----------
    dropped, seed
        As they were given to `stress`.
    violations
        The number of problems on which the claim failed.
    counterexamples
        A few of those that were confirmed, shrunk to round numbers.
    unconfirmed
        The others, which may be ties or faults of the solver.
    errors
        Problems, as text, that could not be tested and are not among `cases`.
    timed_out
        How many of the `errors` were stopped at the time limit.
    confirmed
        What was confirmed and by which route, each with its number of problems.

    Examples
    --------
    >>> from mendp.explore import stress
    >>> stress("kaio-osaki", cases=2).survived
    True
    """

    theorem: Theorem
    dropped: tuple[str, ...]
    seed: int
    cases: int
    violations: int
    counterexamples: tuple[Counterexample, ...]
    unconfirmed: tuple[Counterexample, ...]
    errors: tuple[str, ...]
    timed_out: int = 0
    confirmed: tuple[tuple[str, int], ...] = ()

    @property
    def survived(self) -> bool:
        """Whether the claim was tested, and always held."""
        return self.cases > 0 and not self.violations

    @property
    def passed(self) -> bool:
        """Whether the theorem was tested in full and held. Without an assumption, it may fail."""
        return bool(self.dropped) or (self.survived and not self.errors)

    def files(self) -> dict[str, str]:
        """The text of the best counterexample, under a name for its file."""
        name = "-without-".join([self.theorem.name, *self.dropped])
        return {name: self.counterexamples[0].text} if self.counterexamples else {}

    def _json(self) -> dict[str, Any]:
        counts = ("dropped", "seed", "cases", "violations", "timed_out", "survived")
        texts = {key: [*map(str, getattr(self, key))] for key in ("counterexamples", "unconfirmed", "errors")}
        result = {"theorem": self.theorem.name, **{key: getattr(self, key) for key in counts}}
        return result | texts | {"verdict": self._verdict()}

    def blocks(self) -> list[Block]:
        parts = [self._verdict()]
        if self.errors:
            parts.append(f"{len(self.errors)} more could not be tested. The first:\n\n{self.errors[0]}")
        parts += [example.text for example in (self.counterexamples or self.unconfirmed)[:1]]
        return [part.rstrip() for part in parts]

    def _verdict(self) -> str:
        return self._finding() + f" The time limit stopped {self.timed_out:,} more." * bool(self.timed_out)

    def _finding(self) -> str:
        name, count = title_of(self.theorem, self.dropped), f"{self.cases:,} problem{'s' * (self.cases != 1)}"
        if not self.cases:
            return f"{name} was not tested: no problem that was drawn " + (
                "could be solved." if self.errors else "breaks only what was dropped. Try dropping more."
            )
        if self.survived:
            return f"{name} survived {count} (seed {self.seed}). That is evidence, not proof."
        said = [f"{name} failed on {self.violations:,} of {count} (seed {self.seed})."]
        said += [f"On {number:,} of those, {summary}." for summary, number in self.confirmed]
        if doubtful := len(self.unconfirmed):
            said.append(f"Nothing confirms {doubtful:,} of them, which may be ties or numerical artefacts.")
        return " ".join(said)


def title_of(theorem: Theorem, dropped: Sequence[str]) -> str:
    return f"{theorem.name} without {' and '.join(dropped)}" if dropped else theorem.name
