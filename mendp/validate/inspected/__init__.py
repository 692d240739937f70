"""Routes that judge the result for an inspected unit. `checks` runs them.

`simulation` follows the true process, and `formulas` has the optimum where a formula gives it. Both know
only the model. `structure` tests the policy's form.
"""

from .simulation import Simulation, simulate

__all__ = ["Simulation", "simulate"]
