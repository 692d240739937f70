"""The linear program: the greatest gain, and then the greatest values, that no row undercuts.

    maximise g, and then sum(w),   subject to   g * time + w(state) - factor * P w <= cost   for every row.

Its dual, the occupation measure, says nothing of states that the best policy never visits; this form does.
HiGHS works to about seven digits, so the same program is solved again for what is left over, magnified,
until that is rounding (Gleixner, Steffy and Wolter's iterative refinement).
"""

import math
import time
from contextlib import suppress

import cvxpy as cp
import numpy as np
from scipy import sparse

from mendp.mdp.errors import ConvergenceError
from mendp.mdp.structure.end_components import stays_put
from mendp.mdp.structure.order import Order, regenerative_order
from mendp.mdp.system import EPSILON, INDEX, PLATEAU, Answer, System, advantages

from .highs import DeadlinePassed, run_highs
from .settings import Monitor, OutOfTime, Settings
from .value_iteration import times_to_cut

MAX_ROUNDS = 25  # Of refinement. Each gains about seven digits, unless HiGHS stops short.
LONG_STAY = 100  # Cycles. A shorter one does the scaling no harm.
TIGHT = 16 * EPSILON  # A constraint is tight when it is out by no more than this share of its terms.
MAX_SLACK = 1e6  # A magnified slack is cut down to this: the row is out of play, and HiGHS keeps its digits.
# Seconds that HiGHS gets if the user names no time limit. On a chain its time grows with the square of the
# states, and no count of iterations tells a program that takes seconds from one that takes hours.
PATIENCE = 120.0


def linear_program(system: System, reference: int | None, settings: Settings) -> Answer:
    """Solve by HiGHS through cvxpy, to rounding whatever the tolerance. It counts rounds of refinement."""
    if settings.monitor and settings.monitor.deadline < math.inf:
        return _solve(system, reference, settings)
    monitor = settings.monitor or Monitor(None, False)
    monitor.deadline = time.perf_counter() + PATIENCE
    try:
        return _solve(system, reference, settings._replace(monitor=monitor))
    except OutOfTime:
        raise ConvergenceError(
            f"the linear program of {system.n_states:,} states was not solved in {PATIENCE:g} s; "
            "use method='pi', which is far faster on large models"
        ) from None
    finally:
        monitor.deadline = math.inf


def _solve(system: System, reference: int | None, settings: Settings) -> Answer:
    order = regenerative_order(system, reference)
    stays = _long_stays(system, order)
    if stays is None and order.n_cut == 1 and system.has_long_steps():
        with suppress(ConvergenceError):
            answer, slack = _without(_long_steps(system, PLATEAU**-0.5), system, order, settings)
            if not np.any(slack < 0):
                return answer.relative_to(reference, system.rate)
    if stays is None:
        try:
            answer = _refine(system, order, 0.0, settings)
        except ConvergenceError:
            if order.n_cut > 1:
                raise
            answer = _by_row_generation(system, order, settings)
        return answer.relative_to(reference, system.rate)

    # No one scale suits both a cycle and a stay of a billion cycles. So first leave the stays out, and if
    # that breaks one of their constraints, measure the gain from the cheapest stay's.
    answer, slack = _without(stays, system, order, settings)
    if np.any(slack < 0):
        answer = _refine(system, order, float(np.min(system.cost[stays] / system.time[stays])), settings)
    return answer.relative_to(reference, system.rate)


def _by_row_generation(system: System, order: Order, settings: Settings) -> Answer:
    """Long steps that nobody would take spoil the scaling. So add each only once its constraint breaks."""
    omitted = _long_steps(system, LONG_STAY)
    while True:
        answer, slack = _without(omitted, system, order, settings)
        if not np.any(slack < 0):
            return answer
        worst = system.least(slack)
        omitted[worst[slack[worst] < 0]] = False


def _long_steps(system: System, times: float) -> np.ndarray:
    """The rows that last so many `times` as long as most, but for each state's shortest."""
    long = system.time > times * np.median(system.time[system.time > 0])
    long[system.least(system.time)] = False
    return long


def _without(
    omitted: np.ndarray, system: System, order: Order, settings: Settings
) -> tuple[Answer, np.ndarray]:
    """The answer on the other rows, and by row a slack that is negative where it breaks an omitted one."""
    rows = np.flatnonzero(~omitted)
    answer = _refine(system.take(rows), order, 0.0, settings)
    slack, size = advantages(system, answer.gain, answer.relative)
    policy = rows[answer.policy].astype(INDEX)
    return answer._replace(policy=policy), np.where(omitted, slack + TIGHT * size, 0.0)


def _long_stays(system: System, order: Order) -> np.ndarray | None:
    """The rows that only discounting ends, if they can be avoided and last far longer than a cycle."""
    stays = stays_put(system)
    rows = np.flatnonzero(~stays)
    if not stays.any() or order.n_cut > 1 or len(np.unique(system.owners()[rows])) < system.n_states:
        return None
    moving, staying = (times_to_cut(part, order)[order.states[0]] for part in (system.take(rows), system))
    return stays if 0 < LONG_STAY * moving < staying else None


def _refine(system: System, order: Order, gain: float, settings: Settings) -> Answer:
    anchor, regenerates = int(order.states[0]), order.n_cut == 1
    owners = system.owners()

    # Units in which no coefficient exceeds 1: a state far from the cut feels a change of gain the more.
    times = times_to_cut(system, order)
    cycle = float(times[order.cut].max()) or float(system.time.max())
    reach = np.maximum(times / cycle, 1.0)
    matrix, leaving = _balance(system)
    weight = 1 / np.maximum(leaving * reach[owners], system.time / cycle)
    if regenerates:
        weight[owners == anchor] = 1.0
    matrix = sparse.diags_array(weight) @ matrix @ sparse.diags_array(reach)
    deadline = settings.monitor.deadline if settings.monitor else math.inf
    program = _Program(matrix, weight * system.time / cycle, owners, deadline)

    relative, unit, cap = np.zeros(system.n_states), np.inf, MAX_SLACK
    limit = settings.max_iterations or MAX_ROUNDS
    for rounds in range(limit + 1):
        slack, size = advantages(system, gain, relative)
        slack, size = weight * slack, weight * (size + leaving * np.abs(relative[owners]))
        # A row with large terms may be tight within its rounding, where a brief one is surely slack.
        policy = system.least(slack - TIGHT * size)
        settings.report(system, Answer(policy, gain, relative, rounds))
        own = size[policy]
        holds = np.abs(slack[policy]) <= TIGHT * (own + np.median(own) + EPSILON * own.max())
        if holds.all():
            return Answer(policy, gain, relative, rounds)
        if rounds == limit:
            break
        slack[holds[owners] & (slack < 0)] = slack[policy[holds]] = 0.0
        previous, unit = unit, np.abs(slack[policy]).max()
        if unit < previous / 2:
            cap = MAX_SLACK
        else:  # The cap may have been in play, or HiGHS may have stopped short with these settings.
            cap = min(100 * cap, MAX_SLACK**2)
            program.setting += 1
        bounds = np.minimum(slack, cap * unit) / unit
        try:
            if regenerates:
                more_gain, more = program.in_one_stage(bounds, anchor)
            else:
                more_gain, more, anchor = program.in_two_stages(bounds, anchor, movable=not system.rate)
        except DeadlinePassed:
            raise OutOfTime(system, Answer(policy, gain, relative, rounds)) from None
        gain += more_gain * unit / cycle
        relative = relative + more * unit * reach
    raise ConvergenceError(
        f"the linear program had not settled after {limit} rounds of refinement; try method='pi'"
    )


def _balance(system: System) -> tuple[sparse.csr_array, np.ndarray]:
    """The matrix of `w(state) - factor * P w` with a row for each row, and each row's chance of leaving."""
    owners, rows, count = system.owners(), system.entry_rows(), len(system.cost)
    moves = (system.indices != owners[rows]) & (system.data > 0)
    rows, targets, chances = rows[moves], system.indices[moves], system.factor * system.data[moves]
    leaving = np.bincount(rows, chances, count) + system.rate * system.time
    places = np.concatenate([rows, np.arange(count)]), np.concatenate([targets, owners])
    matrix = sparse.csr_array((np.concatenate([-chances, leaving]), places), shape=(count, system.n_states))
    return matrix, leaving


class _Program:
    """The scaled constraints, to be solved for one right-hand side after another."""

    def __init__(
        self, matrix: sparse.csr_array, time: np.ndarray, owners: np.ndarray, deadline: float
    ) -> None:
        self.matrix = sparse.hstack([matrix, sparse.csr_array(time[:, None])], format="csr")
        self.time, self.owners, self.n = time, owners, matrix.shape[1]
        self.setting, self.deadline = 0, deadline

    def in_one_stage(self, bounds: np.ndarray, renewal_state: int) -> tuple[float, np.ndarray]:
        """Both stages at once: no value falls faster than the gain rises, so a weight can put it first."""
        x, _ = self._maximise(np.append(np.ones(self.n), 2 * self.n), self.matrix, bounds, renewal_state)
        return float(x[-1]), x[:-1]

    def in_two_stages(self, bounds: np.ndarray, anchor: int, movable: bool) -> tuple[float, np.ndarray, int]:
        """The values are pinned at a recurrent state. Its own rows then only repeat the first stage."""
        x, prices = self._maximise(np.append(np.zeros(self.n), 1.0), self.matrix, bounds, anchor)
        visits = np.bincount(self.owners, prices)
        if movable and visits[anchor] < visits.max() / self.n:
            anchor = int(np.argmax(visits))
        rows = np.flatnonzero(self.owners != anchor)
        values, _ = self._maximise(
            np.ones(self.n), self.matrix[rows, :-1], (bounds - x[-1] * self.time)[rows], anchor
        )
        return float(x[-1]), values, anchor

    def _maximise(
        self, weights: np.ndarray, matrix: sparse.csr_array, bounds: np.ndarray, pinned: int
    ) -> tuple[np.ndarray, np.ndarray]:
        """The best `x` with `matrix @ x <= bounds` and `x[pinned] == 0`, and the prices of the bounds."""
        free = np.flatnonzero(np.arange(len(weights)) != pinned)
        x = cp.Variable(len(free))
        limits = matrix[:, free] @ x <= bounds
        run_highs(cp.Problem(cp.Maximize(weights[free] @ x), [limits]), self.setting, deadline=self.deadline)
        return np.insert(np.asarray(x.value), pinned, 0.0), np.asarray(limits.dual_value)
