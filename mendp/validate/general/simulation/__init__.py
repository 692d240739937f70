"""A general model and a policy in, that policy's cost with a confidence interval out. It knows no grid.

Read `strategy` (what is given), `motion` (between events), `outlook` (what events and choices lead to),
`jumps` (carrying them out), `paths` (the loop) and `simulator` (from paths to an estimate). `rival` makes a
policy that may do better.
"""

from .rival import rival
from .simulator import Simulation, simulate
from .strategy import Guess, IllegalChoiceError, Strategy

__all__ = ["Guess", "IllegalChoiceError", "Simulation", "Strategy", "rival", "simulate"]
