"""Optima and costs by renewal theory. They share the model with the MDP route, and nothing else.

In goes a `Unit`, with a `Policy` if that is to be priced. Out comes its cost, or the best (t,T) policy.

Read `route` for the two public calls, `renewal` for the cost of a cycle, `conditions` for its derivatives
and `thresholds` for its minimum. `one_cycle` does all that for the mean and variance. They stand on `mesh`,
`poles`, `quadrature` and `roots`.
`shape` and `warranty` give the theorems the trend of a hazard and the breakpoints of a warranty.
"""

from .route import Optimum, cost, optimum

__all__ = ["Optimum", "cost", "optimum"]
