"""Finite Markov and semi-Markov decision processes, and their solvers. The manual is docs/mdp.md.

In goes an `MDP`: a cost, a duration and the next state's probabilities for each state-action pair. Out comes
a `Solution`: the best policy, its values or gain, and a bound on their error. Nothing here knows of
maintenance. Read in this order:

model, arrays, builder, arguments
    What a user states, and how it is checked.
system
    The one equation that every criterion comes down to. All that follows works on it.
solvers/, solution
    The public calls, the methods behind them, and what they return.
linear/, structure/
    What the methods need: the values of one policy, and facts about the model's graph.
operators, exchange/
    Single steps to recombine, and the ways to and from files and other tools.
hidden/
    Models whose state is not seen, which are solved through finite MDPs of beliefs.
compiled/
    How the inner loops are compiled.
"""

import importlib
from typing import TYPE_CHECKING, Any

from .builder import Action, build
from .errors import ConvergenceError, ModelError, TimeLimitError
from .exchange.drn import read_drn, write_drn
from .exchange.graph import RecurrentClass, recurrent_classes, to_networkx
from .exchange.peers import from_gymnasium, from_mdptoolbox, from_quantecon
from .exchange.storage import load, save
from .model import MDP
from .operators import bellman, evaluate, occupation, q_values, visits
from .solution import Solution
from .solvers.constrained import ConstrainedSolution, solve_constrained
from .solvers.finite_horizon import FiniteSolution, solve_finite
from .solvers.infinite_horizon import solve, solve_total
from .solvers.options import Start
from .solvers.settings import Progress

if TYPE_CHECKING:
    from .hidden.cassandra import read_pomdp
    from .hidden.model import POMDP
    from .hidden.plan import Plan
    from .hidden.solution import HiddenSolution
    from .hidden.solving import solve_hidden

__all__ = [
    "MDP",
    "POMDP",
    "Action",
    "ConstrainedSolution",
    "ConvergenceError",
    "FiniteSolution",
    "HiddenSolution",
    "ModelError",
    "Plan",
    "Progress",
    "RecurrentClass",
    "Solution",
    "Start",
    "TimeLimitError",
    "bellman",
    "build",
    "evaluate",
    "from_gymnasium",
    "from_mdptoolbox",
    "from_quantecon",
    "load",
    "occupation",
    "q_values",
    "read_drn",
    "read_pomdp",
    "recurrent_classes",
    "save",
    "solve",
    "solve_constrained",
    "solve_finite",
    "solve_hidden",
    "solve_total",
    "to_networkx",
    "visits",
    "write_drn",
]

_HIDDEN = {
    "POMDP": "model",
    "HiddenSolution": "solution",
    "Plan": "plan",
    "read_pomdp": "cassandra",
    "solve_hidden": "solving",
}


def __getattr__(name: str) -> Any:
    """Import scipy.sparse, which is slow to load, only for those whose states are hidden."""
    if name not in _HIDDEN:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f".hidden.{_HIDDEN[name]}", __name__), name)


def __dir__() -> list[str]:
    return [*globals(), *_HIDDEN]
