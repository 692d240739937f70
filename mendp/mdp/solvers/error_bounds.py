"""How far an answer can be from the truth: the cheapest proof that is sharp enough.

1. The Bellman residuals, row by row.
2. The model whose costs are those residuals. Its optimum is exactly what the answer is out by. It is solved,
   and the result is believed only as far as its own residuals prove it.
3. For a chain, the rounding that state reduction can suffer, which does not depend on the conditioning.
4. Where steps take no time, as in a total cost, values on a grid that no row can undercut.

A gain that varies has the error of the end components' gains, plus that of the choice among them.
"""

from collections.abc import Callable

import numpy as np

from mendp.mdp.errors import ConvergenceError, ModelError
from mendp.mdp.structure.attractor import attract
from mendp.mdp.structure.reductions import collapse_instant_cycles
from mendp.mdp.system import ACCUMULATED_ROUNDING, EPSILON, Answer, System, advantages

from .decomposition import EXACT, Solver, solve_system
from .plateaus import shortfall
from .residuals import proven_floor, residual_bound, widened

TRUSTED = 1e-9  # With no tolerance, an answer must be shown to be within this share of its own size.
ATTEMPTS = 3  # At a proof, each with a wider margin.
UNDERFLOW = 1e-290  # Near the least double, rounding is no longer a share of the number.
ROOM = 1e-2  # The first margin for a total cost, as a share of the worst residual.
MARGIN = 1 + 1e-9  # For the rounding in adding up the error itself.


class _Refuted(Exception):
    """The answer is surely out by more than is wanted, so no further proof is tried. It carries a bound."""


def error_bound(system: System, answer: Answer, wanted: float, exact: Solver = EXACT) -> float:
    """A bound on the error of the values or, for average cost, the gain: the cheapest within `wanted`.

    `exact` solves the systems that a proof needs.
    """
    proofs = [_by_residuals, _by_solving, _by_state_reduction, _by_plateaus]
    return _first_within([_by_pieces] if answer.pieces else proofs, system, answer, wanted, exact)


def reported_bound(system: System, answer: Answer, tolerance: float | None) -> float:
    """The bound that a user reads.

    The residuals' bound charges the rounding of the briefest step to all the time. So where durations differ
    and no bound has been found yet, it must be near rounding itself, or the second proof is made too.
    """
    trusted = trusted_error(system, answer)
    if answer.bound == np.inf and not answer.pieces and system.time.min() < system.time.max():
        sharp = trusted / TRUSTED * ACCUMULATED_ROUNDING
        bound = _first_within([_by_residuals, _by_solving], system, answer, sharp, EXACT)
        answer = answer._replace(bound=bound)
    return error_bound(system, answer, tolerance or trusted)


def _first_within(
    proofs: list[Callable[..., float]], system: System, answer: Answer, wanted: float, exact: Solver
) -> float:
    bound = answer.bound
    with np.errstate(over="ignore", invalid="ignore"):  # A bound that overflows is passed over.
        for find in proofs:
            if bound <= wanted:
                break
            try:
                bound = min(bound, MARGIN * find(system, answer, wanted, exact))
            except (ConvergenceError, ModelError):
                continue
            except _Refuted as refuted:
                bound = min(bound, MARGIN * refuted.args[0])
                break
    return max(float(bound), UNDERFLOW * bool(np.any(answer.gain) or answer.relative.any()))


def trusted_error(system: System, answer: Answer) -> float:
    """The error that passes when the user has named no tolerance."""
    if system.rate:
        return TRUSTED * float(np.abs(answer.values(system.rate)).max())
    typical_rate = np.abs(system.cost[answer.policy]).sum() / system.time[answer.policy].sum()
    return TRUSTED * float(np.abs(answer.gain).max() + typical_rate)


def _by_residuals(system: System, answer: Answer, wanted: float, exact: Solver) -> float:
    return residual_bound(system, answer, wanted)


def _by_pieces(system: System, answer: Answer, wanted: float, exact: Solver) -> float:
    assert answer.pieces is not None
    components, ending, gap = answer.pieces
    error = max((error_bound(*piece, wanted / 4, exact) for piece in components), default=0.0)
    error += error_bound(*ending, wanted / 4, exact)
    error += gap + ACCUMULATED_ROUNDING * float(np.abs(answer.gain).max())
    if len(system.cost) == system.n_states:
        return error
    own = solve_system(chain := system.under(answer.policy), exact)
    return max(
        error, float(np.abs(own.gain - answer.gain).max()) + error_bound(chain, own, wanted / 2, exact)
    )


def _by_solving(system: System, answer: Answer, wanted: float, exact: Solver) -> float:
    below, above = widened(system, answer)
    largest, slack = abs(float(answer.gain)), 0.0
    if system.rate:
        largest = largest / system.rate + float(np.abs(answer.relative).max())
    if answer.remainder:
        gain, relative = answer.remainder
        error = -min(proven_floor(below, gain, relative), proven_floor(above, -gain, -relative), 0.0)
        if error + 2 * EPSILON * largest <= wanted:
            return error + 2 * EPSILON * largest
    policy: np.ndarray | None = answer.policy
    if collapsed := collapse_instant_cycles(system, range(system.n_states)):
        # Widening must not make a free cycle pay.
        merged, group, policy = collapsed.merged.system, collapsed.merged.group, None
        lowered, relative = answer.relative - collapsed.potential, np.empty(merged.n_states)
        relative[group] = lowered
        below, _ = widened(merged, answer._replace(policy=merged.first[:-1], relative=relative))
        shift = ACCUMULATED_ROUNDING * float(np.abs(collapsed.potential).max())
        if system.rate:
            slack = float(np.abs(lowered - relative[group]).max()) + shift
        else:
            slack = shift / float(system.time[answer.policy].mean())
    low, found = _floor(below, policy, wanted, exact)
    high = -np.inf
    # The policy's error is mostly the optimum's, so one proof may do for both.
    if found and policy is not None:
        high = proven_floor(above, -float(found.gain), -found.relative)
    if not high >= min(-wanted / 2, 2 * low) and low > -np.inf:
        high = max(high, _floor(above, above.first[:-1], wanted, exact)[0])
    return slack - min(low, high, 0.0) + 2 * EPSILON * largest


def _floor(
    system: System, policy: np.ndarray | None, wanted: float, exact: Solver
) -> tuple[float, Answer | None]:
    """A proven lower bound on the optimum's gain or on all its values, and the answer that proved it.

    Rounding may be large for the duration of a brief row, and rows of no duration may form cycles. Such rows
    can be proved only with room to spare, so the system is solved with a margin taken off their costs.
    """
    if not np.isfinite(system.cost).all():
        return -np.inf, None
    start = None if policy is None else Answer(policy, 0.0, np.zeros(system.n_states), 0)
    instant = system.time == 0
    room = ROOM * max(-float(system.cost.min()), 0.0) if system.rate and instant.mean() > 1 / 2 else 0.0
    floor, margin = -np.inf, room * instant
    for attempt in range(ATTEMPTS):
        solver = exact.changed(start=start, may_cut=attempt < ATTEMPTS - 1)
        if attempt == 0:
            solver = solver.changed(
                residual=room / 8 or wanted / 8 * (system.rate or 1.0) * system.time.min()
            )
        found = solve_system(system._replace(cost=system.cost - margin), solver)
        if found.pieces:
            return max(floor, float(np.min(found.gain)) - error_bound(system, found, wanted / 2, exact)), None
        gain = float(found.gain)
        floor = max(floor, proven_floor(system, gain, found.relative))
        if floor >= min(-wanted / 2, 2 * (found.values(system.rate).min() if system.rate else gain)):
            break
        advantage, size = advantages(system, gain, found.relative)
        size += np.repeat(np.abs(found.relative), np.diff(system.first)) * (size > 0)
        short = np.maximum(-advantage, 0.0) + size * system.rounding()
        if floor == -np.inf:
            short += instant * max(-float(advantage[instant].min(initial=0.0)), 0.0)
        margin = 4 * (margin + short)
    return floor, found


def _by_state_reduction(system: System, answer: Answer, wanted: float, exact: Solver) -> float:
    if len(system.cost) > system.n_states:
        return np.inf
    from mendp.mdp.linear.enclosure import enclose

    centre, radius = enclose(system)
    claimed = answer.values(system.rate) if system.rate else answer.gain
    gap = np.abs(claimed - centre)
    bound = float((gap + radius).max())
    if (gap - radius).max() > wanted:
        raise _Refuted(bound)
    return bound


def _by_plateaus(system: System, answer: Answer, wanted: float, exact: Solver) -> float:
    if not system.rate or system.time.all():
        return np.inf
    chain, values = system.under(answer.policy), answer.values(system.rate)
    if not attract(chain, chain.first[:-1].copy(), chain.time > 0):
        return np.inf
    error = shortfall(system, values, wanted, exact.settings)
    if error <= wanted:
        error = max(error, shortfall(chain._replace(cost=-chain.cost), -values, wanted, exact.settings))
    return error + 2 * EPSILON * (float(np.abs(values).max()) + abs(float(answer.gain)) / system.rate)
