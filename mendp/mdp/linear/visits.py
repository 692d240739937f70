"""How often a chain is in each state. All comes down to counting the visits before a chain stops."""

from collections.abc import Hashable, Sequence

import numpy as np
from scipy import sparse

from mendp.mdp.errors import ILL_CONDITIONED, ConvergenceError, ModelError
from mendp.mdp.structure.end_components import end_components
from mendp.mdp.structure.reductions import until_stopping
from mendp.mdp.system import ACCUMULATED_ROUNDING, INDEX, System

from .chain import Chain, arrange
from .direct import LEAK
from .evaluation import HEAD_START
from .gmres import TIGHTEST, Gmres
from .state_reduction import NO_WAY_OUT, TOO_MUCH_WORK, Factors, factorise, minimum_degree

SETTLED = ACCUMULATED_ROUNDING / 10  # The residual at which GMRES stops, as a share of all the visits.


def visits(chain: System, start: np.ndarray, labels: Sequence[Hashable]) -> np.ndarray:
    """Steps from each state per unit time in the long run, or their expected discounted number."""
    label, _, number = end_components(chain)
    recurrent = np.flatnonzero(label >= 0)
    classes = label[recurrent]
    for state in recurrent[np.bincount(classes, chain.time[recurrent])[classes] == 0][:1]:
        raise ModelError(f"from state {labels[state]!r} the policy never lets time pass")
    if chain.rate:
        return _steps(chain, start)
    shares: np.ndarray = np.ones(1)
    if number > 1:
        shares = np.bincount(classes, _steps(until_stopping(chain, chain.cost, label >= 0), start)[recurrent])

    # Each class is counted over a cycle from its busiest state, since one from a rare state may overflow.
    steps = _steps(chain._replace(time=np.ones(len(label)), rate=LEAK), (label >= 0).astype(float))
    by_class = recurrent[np.lexsort((-steps[recurrent], classes))]
    anchors = np.zeros(len(label), np.bool_)
    anchors[by_class[np.searchsorted(label[by_class], np.arange(number))]] = True
    steps = _steps(until_stopping(chain, chain.cost, anchors | (label < 0)), anchors @ chain.matrix())
    steps[anchors], steps[label < 0] = 1.0, 0.0
    steps[recurrent] *= (shares / np.bincount(classes, (steps * chain.time)[recurrent]))[classes]
    return steps


def _steps(system: System, start: np.ndarray) -> np.ndarray:
    """The expected steps from each state until the chain stops. State reduction and GMRES race for them."""
    n, chain = system.n_states, Chain.room_for(system)
    states, unit_cost = np.arange(n, dtype=INDEX), system._replace(cost=np.ones(n))
    arrange(unit_cost, states, states, 0.0, np.zeros(n), 0.0, chain)
    stay, entries = chain.residual.copy(), chain.n_entries  # The steps in one visit.
    arrays = chain.data[:entries], chain.indices[:entries].astype(np.int32), chain.indptr.astype(np.int32)
    inflow = sparse.csr_array(arrays, shape=(n, n)).T.tocsr()
    reverse = Chain(
        inflow.indptr.astype(INDEX), inflow.indices.astype(INDEX), inflow.data, start, np.zeros(n), states
    )
    gmres, found, spent, limit = Gmres(n), np.zeros(n), 0.0, float(HEAD_START * chain.sweep_work)
    while True:
        arrange(unit_cost, states, states, 0.0, np.zeros(n), 0.0, chain)
        if (order := minimum_degree(chain, limit)) is not None:
            arrange(unit_cost, states, order.astype(INDEX), 0.0, np.zeros(n), 0.0, chain)
            outcome = factorise(chain, system.rate, 0.0, factors := Factors.room_for(n, limit))[0]
            if outcome != TOO_MUCH_WORK:
                if outcome == NO_WAY_OUT or not factors.pivots[-1]:
                    raise ConvergenceError(ILL_CONDITIONED)
                return factors.visits(start[order])[chain.place] * stay
        while spent < limit:
            residual = start + inflow @ found - found
            if np.abs(residual).sum() <= SETTLED * found.sum():
                return np.maximum(found, 0.0) * stay
            step = gmres(reverse._replace(residual=residual), 0.0, TIGHTEST)
            found, spent = found + step.values, spent + step.sweeps * chain.sweep_work
        limit *= 4
