"""A model that was fitted by lifelines, as a life."""

import copy
import math
import warnings
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mendp.models.errors import InputError
from mendp.models.formulas.pieces import Array

from .families import FAMILIES
from .fitted import Candidate, Evidence
from .hazard import Hazard
from .life import Life
from .records import Records

# A little past this cumulative hazard lifelines may clip survival, which makes its hazard fall to 0.
_CLIPPED = 60.0
# The fitter of each family that lifelines has, and its names for our parameters, in our order.
LIFELINES = {
    "weibull": ("WeibullFitter", ("rho_", "lambda_")),
    "lognormal": ("LogNormalFitter", ("mu_", "sigma_")),
    "loglogistic": ("LogLogisticFitter", ("beta_", "alpha_")),
    "exponential": ("ExponentialFitter", ("lambda_",)),
}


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
