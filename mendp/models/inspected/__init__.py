"""A unit whose condition is known only by inspecting it, in continuous time.

Read `wear` and `grades`, the two processes that a condition may follow; then `unit`, which adds the
inspections and the costs; then `policy`, which says what is done after each reading.
"""

from .grades import Grades
from .policy import Decision, InspectionPolicy, Plan, Schedule
from .unit import InspectedUnit
from .wear import GammaWear, WearFit

__all__ = [
    "Decision",
    "GammaWear",
    "Grades",
    "InspectedUnit",
    "InspectionPolicy",
    "Plan",
    "Schedule",
    "WearFit",
]
