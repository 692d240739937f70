from dataclasses import dataclass
import numpy as np
from mendp.mdp.model import MDP
from mendp.mdp.policy_iteration import policy_iteration


@dataclass(frozen=True)
class Solution:
    policy: np.ndarray
    values: np.ndarray
    gain: np.ndarray
    bias: np.ndarray
    iterations: int
    method: str
    error_bound: float = float("inf")


def solve(model: MDP, discount_factor=None, method="auto", tolerance=None, *, reference=None):
    if method not in ("auto", "pi"):
        raise NotImplementedError(method)
    system = model._discounted(discount_factor)
    a = policy_iteration(system, reference)
    values = a.values(system.rate) if system.rate else a.relative
    policy = (a.policy - system.first[:-1]).astype(np.int64)
    return Solution(policy, values, a.gain + system.rate * a.relative, a.relative, a.iterations, "pi")
