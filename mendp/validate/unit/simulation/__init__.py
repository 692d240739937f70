"""A third route to a policy's cost: draw its cycles in continuous time. It shares only the model."""

from mendp.validate.estimate import Estimate

from .simulator import Simulation, simulate

__all__ = ["Estimate", "Simulation", "simulate"]
