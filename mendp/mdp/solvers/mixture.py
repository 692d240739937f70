"""The master LP of column generation: the cheapest mixture of some policies within limits."""

import numpy as np

GAP = 1e-12  # The search ends when no policy lowers the priced cost by this share of its terms.
MET = 1e-9  # A limit is met, and a mixture is matched by its stationary policy, to this share.
MASTER_OPTIONS = {"primal_feasibility_tolerance": 1e-10, "dual_feasibility_tolerance": 1e-10}
MAGNIFICATION = 1e4  # Of the master's rows, so that those tolerances fall below GAP.


def best_mixture(
    columns: np.ndarray, bounds: np.ndarray, last: np.ndarray
) -> tuple[np.ndarray, np.ndarray, bool]:
    """The best mixture, the prices of the cost and the streams, and whether the limits are met.

    Each column is a policy's cost and then its streams, and `last` is the mixture before. Until some mixture
    meets the bounds, the worst excess is minimised, and the price of the cost is 0.
    """
    import cvxpy as cp

    from .highs import run_highs

    # Rows are measured from the last mixture and from the bounds, where the policies that matter crowd.
    targets = np.append(columns[0] @ last, bounds)
    scale = np.where(targets != 0, np.abs(targets), np.abs(columns).max(axis=1))
    scale = np.maximum(scale, MET * np.abs(columns).max(axis=1))
    scale = np.where(scale > 0, scale, 1.0) / MAGNIFICATION
    excess = (columns - targets[:, None]) / scale[:, None]
    shrink = 1 / np.maximum(np.abs(excess).max(axis=0) / MAGNIFICATION, 1.0)
    excess *= shrink
    x, worst = cp.Variable(len(last), nonneg=True), cp.Variable()

    limits = excess[1:] @ x <= worst
    run_highs(cp.Problem(cp.Minimize(worst), [limits, shrink @ x == 1]), options=MASTER_OPTIONS)
    allowed = max(float(worst.value or 0.0), 0.0)
    feasible = allowed <= GAP * MAGNIFICATION
    if feasible:
        limits = excess[1:] @ x <= allowed
        run_highs(cp.Problem(cp.Minimize(excess[0] @ x), [limits, shrink @ x == 1]), options=MASTER_OPTIONS)
    weights = np.maximum(shrink * np.asarray(x.value), 0.0)
    prices = np.append(float(feasible), np.maximum(np.asarray(limits.dual_value), 0.0) * scale[0] / scale[1:])
    return weights / weights.sum(), prices, feasible
