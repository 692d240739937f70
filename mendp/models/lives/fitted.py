"""Lives that remember which records they were fitted to, by us or by lifelines."""

import copy
import math
import warnings
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mendp.models.errors import InputError
from mendp.models.formulas.pieces import Array
from mendp.models.unit.policy import Policy

from .families import FAMILIES, Exponential, Family, Gamma, Gompertz, LogLogistic, Lognormal, Weibull
from .hazard import Hazard
from .life import Life
from .records import Records

# A little past this cumulative hazard lifelines may clip survival, which makes its hazard fall to 0.
_CLIPPED = 60.0


@dataclass(frozen=True)
class Candidate:
    """One family at its maximum likelihood."""

    life: Family
    log_likelihood: float

    @property
    def family(self) -> str:
        return family_of(self.life)

    @property
    def aic(self) -> float:
        return 2 * len(asdict(self.life)) - 2 * self.log_likelihood

    def to_dict(self) -> dict[str, Any]:
        return {
            "family": self.family,
            **asdict(self.life),
            "log_likelihood": self.log_likelihood,
            "aic": self.aic,
        }


@dataclass(frozen=True)
class Evidence:
    """What a fitted life rests on.

    candidates: the families that were tried, from the least AIC up. The first is the one in use.
    unfit: the families whose likelihood has no maximum for these records.
    """

    records: Records
    candidates: tuple[Candidate, ...]
    unfit: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()

    @property
    def life(self) -> "Fitted":
        """The first candidate, as a life that remembers this evidence."""
        best = self.candidates[0]
        life = _FITTED[best.family](**asdict(best.life))
        vars(life)["evidence"] = self
        return life


class Fitted(Family):
    """A family with its `evidence`. That is no field, so a copy with other parameters has none."""

    evidence: Evidence | None = None

    @property
    def fitted(self) -> dict[str, Any] | None:
        if self.evidence is None:
            return None
        records = self.evidence.records
        counts = {
            name: getattr(records, name) for name in ("failures", "survivors", "late_entries", "oldest")
        }
        return self.evidence.candidates[0].to_dict() | counts

    def cautions(self, policy: Policy) -> tuple[str, ...]:
        """What a reader must know about the records before following `policy`."""
        if self.evidence is None:
            return ()
        oldest = self.evidence.records.oldest
        beyond = [
            age for age in (policy.buy_at, policy.repair_until, policy.replace_at) if oldest < age < math.inf
        ]
        notes = [*self.evidence.records.notes, *self.evidence.notes]
        if beyond:
            notes.append(
                f"The best age, {beyond[-1]:.4g}, lies beyond all observed lives (the last is {oldest:.4g})."
                f" It rests on the tail of the {family_of(self)} family, which the records cannot confirm."
            )
        elif policy.replace_at == math.inf and (alive := float(self.survival(oldest))) > 0.5:
            notes.append(
                f"By the fit, {alive:.0%} of units outlive all observed lives (the oldest is {oldest:.4g})."
                " The records cannot show whether they wear out later."
            )
        return tuple(notes)

    def __str__(self) -> str:
        words = f"{family_of(self)} with {parameters_of(self)}"
        if self.evidence is None:
            return words
        chosen = " (least AIC)" if len(self.evidence.candidates) > 1 else ""
        return f"{words}{chosen}, from {self.evidence.records}"

    def __repr__(self) -> str:
        return f"<Life: {self}>"


class FittedWeibull(Fitted, Weibull): ...


class FittedGamma(Fitted, Gamma): ...


class FittedLognormal(Fitted, Lognormal): ...


class FittedLogLogistic(Fitted, LogLogistic): ...


class FittedGompertz(Fitted, Gompertz): ...


class FittedExponential(Fitted, Exponential): ...


def family_of(life: Family) -> str:
    return next(name for name, family in FAMILIES.items() if isinstance(life, family))


def parameters_of(life: Family, digits: int = 7) -> str:
    return " and ".join(f"{name} {value:.{digits}g}" for name, value in asdict(life).items())


def evidence_of(life: Life) -> Evidence | None:
    """What `life` was fitted to, if anything."""
    return life.evidence if isinstance(life, Fitted) else None


_FITTED = {
    name: kind
    for name, family in FAMILIES.items()
    for kind in Fitted.__subclasses__()
    if issubclass(kind, family)
}

# The fitter of each family that lifelines has, and its names for our parameters, in our order.
LIFELINES = {
    "weibull": ("WeibullFitter", ("rho_", "lambda_")),
    "lognormal": ("LogNormalFitter", ("mu_", "sigma_")),
    "loglogistic": ("LogLogisticFitter", ("beta_", "alpha_")),
    "exponential": ("ExponentialFitter", ("lambda_",)),
}


def is_lifelines(model: object) -> bool:
    return any(kind.__module__.startswith("lifelines.") for kind in type(model).__mro__)


def from_lifelines(model: Any) -> Life:
    """A fitted parametric lifelines model as a life, with its parameters as they are."""
    import lifelines
    from lifelines.fitters import ParametricUnivariateFitter
    from lifelines.utils import CensoringType

    if not isinstance(model, ParametricUnivariateFitter):
        raise InputError(
            f"life: a {type(model).__name__} gives no one smooth hazard at every age. Use a parametric model"
            " without covariates, such as WeibullFitter"
        )
    if not hasattr(model, "log_likelihood_"):
        raise InputError(f"life: this {type(model).__name__} is not fitted yet. Call its fit method first")
    for name, (fitter, parameters) in LIFELINES.items():
        if type(model) is getattr(lifelines, fitter):
            life = FAMILIES[name](*(float(getattr(model, parameter)) for parameter in parameters))
            if not CensoringType.is_right_censoring(model) or np.any(model.weights % 1):
                return life
            records = Records(model.durations, model.event_observed, model.entry, model.weights)
            return Evidence(records, (Candidate(life, float(model.log_likelihood_)),)).life
    return Hazard(_LifelinesHazard(model))


class _LifelinesHazard:
    """The hazard that a model had when it was given to us, though it may be fitted again."""

    def __init__(self, model: Any) -> None:
        self.model = copy.copy(model)

    def __call__(self, age: ArrayLike) -> Array:
        ages = np.maximum(np.ravel(age).astype(float), 1e-300)  # most of its models take the logarithm
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            hazard, level = self.model.hazard_at_times(ages), self.model.cumulative_hazard_at_times(ages)
        return np.where(level < _CLIPPED, hazard, math.nan).reshape(np.shape(age))

    def __repr__(self) -> str:
        return type(self.model).__name__
