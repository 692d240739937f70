"""A problem in, many solves of it out: `comparison`, `sweeps` and `counterexamples`.

They know no kind of problem. A kind's simpler rules are in its own folder, such as `unit`. The names for
fleets and for the uncertainty of a fit are offered here too.
"""

from mendp._moved import moved_from
from mendp.fleet.forecasts import Forecast, forecast
from mendp.fleet.plan import Plan
from mendp.fleet.planning import plan_fleet
from mendp.fleet.register import Asset, read_fleet
from mendp.parallel.running import Failure, run_many
from mendp.records.decision import Uncertainty, uncertainty

from .comparison import Comparison, compare
from .counterexamples import Conjectures, Stress, stress
from .sweeps import Sweep, sweep

__getattr__ = moved_from(__name__)
__all__ = [
    "Asset",
    "Comparison",
    "Conjectures",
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
