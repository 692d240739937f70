"""Lives that remember which records they were fitted to."""

import copy
import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, replace
from itertools import starmap
from typing import Any

from mendp.display import figure
from mendp.models.labels import Units
from mendp.models.unit.policy import Policy

from .families import FAMILIES, Exponential, Family, Gamma, Gompertz, LogLogistic, Lognormal, Weibull
from .life import Life
from .modes import Mode, Modes
from .records import Records

# No life has a scale whose logarithm is this large, so a greater one is refused and does not overflow.
_LARGEST_LOG = 700.0


@dataclass(frozen=True)
class Candidate:
    """A life of one family, or of one for each mode, and the log likelihood of the records under it.

    Attributes
    ----------
    life : Life
        The life at the covariates that are planned for.
    share : float or None
        Under Kijima repair, the share of age that a repair leaves.
    effects : dict
        By mode and then by term of the regression, what one unit more adds to the logarithm of the scale.
    point : tuple or None
        The parameters in the coordinates of the likelihood.
    """

    life: Any
    log_likelihood: float
    share: float | None = None
    effects: dict[str, dict[str, float]] = field(default_factory=dict, hash=False)
    point: tuple[float, ...] | None = field(default=None, compare=False, repr=False)

    @property
    def lives(self) -> dict[str, Any]:
        """The life of each mode. Without modes, its name is ""."""
        return lives_of(self.life)

    @property
    def family(self) -> str:
        return family_of(self.life)

    def parameters(self, effects: bool = True) -> dict[str, float]:
        """All that was fitted, with the name of its mode before each."""
        found: dict[str, float] = {}
        for mode, life in self.lives.items():
            own = {f"effect of {term}": each for term, each in self.effects.get(mode, {}).items() if effects}
            found |= {
                f"{mode}: {name}" if mode else name: each for name, each in (asdict(life) | own).items()
            }
        return found | ({} if self.share is None else {"share": self.share})

    @property
    def aic(self) -> float:
        return 2 * len(self.parameters()) - 2 * self.log_likelihood

    def to_dict(self) -> dict[str, Any]:
        modes = {
            mode: {"family": family_of(life), **asdict(life)}
            | ({"effects": self.effects[mode]} if self.effects else {})
            for mode, life in self.lives.items()
        }
        life = modes.get("") or {"family": self.family, "modes": [{"name": m, **modes[m]} for m in modes]}
        share = {} if self.share is None else {"share": self.share}
        return life | share | {"log_likelihood": self.log_likelihood, "aic": self.aic}

    def moved(self, change: Mapping[str, float]) -> "Candidate":
        """The same fit, where the terms of the regression differ by `change`."""
        lives = {}
        for mode, life in self.lives.items():
            shift = sum(effect * change[term] for term, effect in self.effects[mode].items())
            lives[mode] = life.stretched(math.exp(max(-_LARGEST_LOG, min(shift, _LARGEST_LOG))))
        return replace(self, life=joined(lives))


@dataclass(frozen=True)
class Evidence:
    """What a fitted life rests on.

    Attributes
    ----------
    candidates : tuple of Candidate
        The families that were tried, from the least AIC up. The first is the one in use.
    unfit : tuple of str
        The families whose likelihood has no maximum for these records.
    trend : dict or None
        For histories, the tests of whether failures grow more frequent with age.
    repairs : dict
        For histories, the fit under each kind of repair that has one, from the least AIC up.
    """

    records: Records
    candidates: tuple[Candidate, ...]
    unfit: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    trend: dict[str, Any] | None = field(default=None, hash=False)
    repairs: dict[str, Candidate] = field(default_factory=dict, hash=False)

    @property
    def life(self) -> Any:
        """The first candidate, as a life that remembers this evidence."""
        best = self.candidates[0].life
        kind: Any = next(kind for kind in Fitted.__subclasses__() if isinstance(best, kind.__bases__[1]))
        life = kind(best.modes) if isinstance(best, Modes) else kind(**asdict(best))
        vars(life)["evidence"] = self
        return life

    def at(self, covariates: Mapping[str, float | str]) -> "Evidence":
        """The same fit, for other values of some covariates."""
        records = copy.copy(self.records)
        vars(records)["plan_for"] = {**records.plan_for, **covariates}
        old, new = (records.terms(each.plan_for) for each in (self.records, records))
        change = {term: new[term] - old[term] for term in old}
        return replace(
            self, records=records, candidates=tuple(each.moved(change) for each in self.candidates)
        )


class Fitted(Life):
    """A life with its `evidence`. That is no field, so a copy with other parameters has none."""

    evidence: Evidence | None = None

    @property
    def fitted(self) -> dict[str, Any] | None:
        if self.evidence is None:
            return None
        records = self.evidence.records
        found = self.evidence.candidates[0].to_dict()
        found |= {
            name: getattr(records, name) for name in ("failures", "survivors", "late_entries", "oldest")
        }
        more = {
            "between_inspections": records.between_inspections,
            "covariates": records.plan_for,
            "repairs": records.repairs,
            "supported_repairs": next(iter(self.evidence.repairs), None),
            "trend": self.evidence.trend,
            "reading": records.reading,
        }
        return found | {name: value for name, value in more.items() if value}

    def cautions(self, policy: Policy) -> tuple[str, ...]:
        """What a reader must know about the records before following `policy`."""
        if self.evidence is None:
            return ()
        records, share = self.evidence.records, self.evidence.candidates[0].share
        oldest, notes, span = records.oldest, cautions_of(self.evidence), Units(records.unit).span
        beyond = [
            age for age in (policy.buy_at, policy.repair_until, policy.replace_at) if oldest < age < math.inf
        ]
        if beyond:
            notes.append(
                f"The best age, {span(beyond[-1], 4)}, lies beyond all observed lives (the last is"
                f" {span(oldest, 4)}). It rests on the tail of the {family_of(self)} family, which the"
                " records cannot confirm."
            )
        elif policy.replace_at == math.inf and (alive := float(self.survival(oldest))) > 0.5:
            notes.append(
                f"By the fit, {alive:.0%} of units outlive all observed lives (the oldest is"
                f" {span(oldest, 4)}). The records cannot show whether they wear out later."
            )
        if policy.repair_until > policy.buy_at and (records.repairs == "perfect" or share not in (None, 1)):
            notes.append(
                f"This policy takes repairs as minimal, but the life was fitted under {records.repairs}"
                " repair. A problem file is planned under that kind wherever it matters."
            )
        return tuple(notes)

    def __str__(self) -> str:
        if self.evidence is None:
            return described(self)
        records, share = self.evidence.records, self.evidence.candidates[0].share
        words = described(self, records.unit) + (" (least AIC)" if len(self.evidence.candidates) > 1 else "")
        if share is not None:
            words += f", and share {figure(float(share), 4)}"
        if records.plan_for:
            words += ", at " + " and ".join(f"{name} = {value}" for name, value in records.plan_for.items())
        return f"{words}, from {records}"

    def __repr__(self) -> str:
        return f"<Life: {self}>"


class FittedWeibull(Fitted, Weibull): ...


class FittedGamma(Fitted, Gamma): ...


class FittedLognormal(Fitted, Lognormal): ...


class FittedLogLogistic(Fitted, LogLogistic): ...


class FittedGompertz(Fitted, Gompertz): ...


class FittedExponential(Fitted, Exponential): ...


class FittedModes(Fitted, Modes): ...


def cautions_of(evidence: Evidence) -> list[str]:
    """What a reader must know about the records and the fit, whatever the policy."""
    records = evidence.records
    notes = [*records.notes, *evidence.notes]
    for name, (low, high) in records.ranges.items():
        if not low <= float(records.plan_for[name]) <= high:
            notes.append(
                f"The records have {name} from {low:g} to {high:g}. The life at other values rests on a"
                " straight line in the logarithm of the scale, which they cannot confirm."
            )
    return notes


def lives_of(life: Life) -> dict[str, Any]:
    """The life of each mode, by name. A life without modes has the name ""."""
    return {str(mode.name): mode.life for mode in life.modes} if isinstance(life, Modes) else {"": life}


def joined(lives: Mapping[str, Family]) -> Life:
    """The inverse of `lives_of`."""
    return lives[""] if "" in lives else Modes(tuple(Mode(life, name=name) for name, life in lives.items()))


def family_of(life: Life) -> str:
    """The name of the family, or of each mode's where they differ."""
    names = [
        name for each in lives_of(life).values() for name in FAMILIES if isinstance(each, FAMILIES[name])
    ]
    return names[0] if len(set(names)) == 1 else " + ".join(names)


def described(life: Life, unit: str | None = None) -> str:
    """The family and parameters of a life, or of each of its modes. `unit` is that of its scale."""

    def parameter(name: str, value: float) -> str:
        return f"{name} {Units(unit).span(value) if name == 'scale' else figure(value)}"

    return "; ".join(
        f"{mode}{': ' * bool(mode)}{family_of(each)} with "
        + " and ".join(starmap(parameter, asdict(each).items()))
        for mode, each in lives_of(life).items()
    )


def evidence_of(life: Life) -> Evidence | None:
    """What `life` was fitted to, if anything."""
    return life.evidence if isinstance(life, Fitted) else None
