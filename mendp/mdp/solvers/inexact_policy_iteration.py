"""Policy iteration for a model whose cycles no few states can cut.

A policy that is about to change need not be evaluated closely, so each is evaluated only as far as the last
improvement makes worthwhile. This is to Howard's method what an inexact Newton method is to Newton's.
"""

import zlib

import numpy as np

from mendp.mdp.compiled.kernels import kernel
from mendp.mdp.errors import OVERFLOW, ConvergenceError, NotUnichain
from mendp.mdp.linear.direct import Guess
from mendp.mdp.linear.evaluation import Evaluator
from mendp.mdp.linear.gmres import TIGHTEST
from mendp.mdp.structure.attractor import attract, head_for
from mendp.mdp.structure.sweep_order import model_order
from mendp.mdp.system import ACCUMULATED_ROUNDING, EPSILON, INDEX, NOISY_STEPS, Answer, System, advantages

from .improvement import Improver
from .residuals import residual_bound
from .settings import Settings

LOOSEST = 0.03  # The largest share of its residual that an evaluation may leave.
AIM = 0.1  # An evaluation aims this far below what would do, so that the next is seldom needed.
SAMPLE = 256  # States looked at to tell the size of a typical value.
SHORT_RUN = 4  # Up to so many steps of no duration in a row are followed, before all the chain is searched.


def inexact_policy_iteration(system: System, reference: int | None, settings: Settings) -> Answer:
    """Stops early only for the tolerance of a discounted cost. Raises `NotUnichain` as Howard's does."""
    n, rate, shortest = system.n_states, system.rate, float(system.time.min())
    order, policy, gain, relative = _begin(system, settings.start)
    evaluate = Evaluator(system, order, int(order[-1]) if reference is None else reference)
    improve, direct = Improver(system, order), evaluate.direct
    if settings.start is not None and settings.start.order is order and not settings.reduction_work:
        evaluate.is_direct = False  # State reduction was too much work for the last solution.
    if settings.reduction_work:
        direct.allow(settings.reduction_work)
    enough = settings.residual or (settings.tolerance or 0.0) * rate * shortest
    limit, seen = settings.max_iterations or 1000 + 2 * n, set()
    wanted, noisy_steps, bound = LOOSEST, 0, np.inf

    for iteration in range(1, limit + 1):
        gain = _centre(rate, evaluate(policy, gain, relative, wanted), relative)
        typical = 0.0 if evaluate.is_direct else _typical(system, policy, relative)
        sweep = improve(policy, gain, relative, typical, evaluate.sweep_order, evaluate.work)
        changes = sweep.changes
        answer = Answer(policy, gain, relative, iteration)
        settings.report(system, answer)

        if sweep.residual < enough:
            bound = np.inf if settings.residual else residual_bound(system, answer, settings.tolerance or 0.0)
            if settings.residual or bound <= (settings.tolerance or 0.0):
                break
            bound = np.inf
            if changes == 0 and direct.exact:  # Only a sharper bound can help.
                break
        if direct.exact:
            # A policy can come back only if rounding decided. The error bound then judges the answer.
            noisy_steps += sweep.saving < ACCUMULATED_ROUNDING
            code = zlib.crc32(policy.tobytes())
            if (changes == 0 and direct.final) or (changes and code in seen) or noisy_steps > NOISY_STEPS:
                break
            seen.add(code)
        elif not evaluate.is_direct:
            noisy_steps += sweep.share < ACCUMULATED_ROUNDING
            if changes == sweep.share == 0 or noisy_steps > NOISY_STEPS:
                break
        needed = max(EPSILON / (sweep.share or 1.0), enough / (sweep.residual or 1.0)) * AIM
        settled = sweep.saving < ACCUMULATED_ROUNDING
        wanted = min(max(0.0 if settled else changes / n, needed, TIGHTEST), LOOSEST)
    else:
        raise ConvergenceError(f"policy iteration had not settled after {limit} steps; raise max_iterations")

    if not direct.exact and shortest == 0:
        _refuse_zeno(system, policy)
    answer = answer._replace(
        bound=bound, unproven=True, order=None if evaluate.is_direct else order
    ).relative_to(reference, rate)
    if direct.exact and changes == 0 and answer.bound == np.inf:  # The factors are at hand.
        answer = answer._replace(
            remainder=direct.correction(Guess(policy, float(answer.gain), answer.relative))[:2]
        )
        if not rate:
            answer = answer._replace(bias=answer.relative - direct.mean(answer.relative))
    return answer


def _begin(system: System, start: Answer | None) -> tuple[np.ndarray, np.ndarray, float, np.ndarray]:
    """The order of the sweeps, and the first policy, gain and values.

    With no start, the policy takes the cheapest rows or, if the model has an end, heads for it.
    """
    n = system.n_states
    policy, ends = np.empty(n, INDEX), np.zeros(n, np.bool_)
    _cheapest(system, policy, ends)
    steps = head_for(system, policy, ends) if ends.any() else None
    if steps is not None:
        order = np.argsort(steps, kind="stable").astype(INDEX)
    elif start is not None and start.order is not None and len(start.order) == n:
        order = start.order
    else:
        order = model_order(system)
    if start is None:
        return order, policy, 0.0, np.zeros(n)
    gain, relative = float(start.gain), start.relative.copy()
    policy = start.policy.copy() if len(start.policy) else system.least(advantages(system, gain, relative)[0])
    return order, policy, gain, relative


def _centre(rate: float, gain: float, relative: np.ndarray) -> float:
    """Measure the values from the smallest, so that a penalty elsewhere costs it no digits."""
    if not abs(gain) / (rate or 1.0) + np.abs(relative).max() < np.inf:
        raise ConvergenceError(OVERFLOW)
    shift = float(relative[np.argmin(np.abs(relative + gain / rate) if rate else relative)])
    relative -= shift
    return gain + rate * shift


def _typical(system: System, policy: np.ndarray, relative: np.ndarray) -> float:
    """A middling value or cost. A value far below it is known only to the rounding of those around it."""
    step = 1 + len(policy) // SAMPLE
    costs = system.cost[policy[::step]]
    sampled = relative[::step], costs if costs.any() else system.cost[policy]
    sizes = (np.sort(np.abs(each[each != 0])) for each in sampled)
    return max((float(each[len(each) // 2]) for each in sizes if len(each)), default=0.0)


def _refuse_zeno(system: System, policy: np.ndarray) -> None:
    """A free cycle of no duration satisfies the equations, so GMRES does not notice it."""
    timed = system.time[policy] > 0
    instant = np.flatnonzero(~timed)
    for _ in range(SHORT_RUN):
        timed[instant] = system.matrix()[policy[instant]] @ timed > 0
        if not len(instant := instant[~timed[instant]]):
            return
    if not attract(system.under(policy), np.arange(len(policy), dtype=policy.dtype), timed):
        raise NotUnichain


@kernel
def _cheapest(system: System, policy: np.ndarray, ends: np.ndarray) -> None:
    """Each state's row of least cost per unit time or, if none takes time, of least cost.

    Marks where that row stays put for ever, if no row costs less or only such rows take time.
    """
    first, cost, time, indptr, indices, data, _, _ = system
    cheapest, moving = np.inf, False
    for state in range(len(policy)):
        best = first[state]
        for row in range(first[state] + 1, first[state + 1]):
            if time[row] > 0 and time[best] > 0:
                best = row if cost[row] * time[best] < cost[best] * time[row] else best
            elif time[row] > 0 or (time[best] == 0 and cost[row] < cost[best]):
                best = row
        policy[state], ends[state] = best, time[best] > 0
        for entry in range(indptr[best], indptr[best + 1]):
            if indices[entry] != state and data[entry] > 0:
                ends[state] = False
                break
        if time[best] > 0:
            cheapest, moving = min(cheapest, cost[best] / time[best]), moving or not ends[state]
    for state in range(len(policy)):
        if ends[state] and moving:
            ends[state] = cost[policy[state]] / time[policy[state]] <= cheapest
