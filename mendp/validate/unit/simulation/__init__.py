"""A third route to a policy's cost: draw its cycles in continuous time. It shares only the model.

In go a `Unit` and a `Policy`. Out come estimates with confidence intervals.

Read `simulator` for the estimates and `cycles` for what one cycle costs. `endings` draws the end of each
cycle, and `repairs` the repairs before it.
"""

from mendp.validate.estimate import Estimate

from .simulator import Simulation, simulate

__all__ = ["Estimate", "Simulation", "simulate"]
