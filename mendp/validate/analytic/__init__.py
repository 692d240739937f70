"""Optima and costs by renewal theory. They share the model with the MDP route, and nothing else."""

from .route import Optimum, cost, optimum

__all__ = ["Optimum", "cost", "optimum"]
