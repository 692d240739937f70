"""Many solves: comparisons, sweeps, stress tests, uncertainty and fleets."""

from ..io.fleet import Asset, read_fleet
from .comparison import Comparison, compare
from .counterexamples import Stress, stress
from .fleet import plan_fleet
from .forecasts import Forecast, forecast
from .intervals import Uncertainty, uncertainty
from .parallel import Failure, run_many
from .plan import Plan
from .sweeps import Sweep, sweep

__all__ = [
    "Asset",
    "Comparison",
    "Failure",
    "Forecast",
    "Plan",
    "Stress",
    "Sweep",
    "Uncertainty",
    "compare",
    "forecast",
    "plan_fleet",
    "read_fleet",
    "run_many",
    "stress",
    "sweep",
    "uncertainty",
]
