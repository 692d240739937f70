"""Finite Markov and semi-Markov decision processes, and their solvers. The manual is docs/mdp.md.

In goes an `MDP`: a cost, a duration and the next state's probabilities for each state-action pair. Out comes
a `Solution`: the best policy, its values or gain, and a bound on their error. Nothing here knows of
maintenance. Read in this order:

model, arrays, builder
    What a user states, and how it is checked.
system
    The one equation that every criterion comes down to. All that follows works on it.
solvers/, solution
    The public calls, the methods behind them, and what they return.
linear/, structure/
    What the methods need: the values of one policy, and facts about the model's graph.
operators, exchange/
    Single steps to recombine, and the ways to and from files and other tools.
compiled/
    How the inner loops are compiled.
"""

from .builder import Action, build
from .errors import ConvergenceError, ModelError, TimeLimitError
from .exchange.drn import read_drn, write_drn
from .exchange.graph import RecurrentClass, recurrent_classes, to_networkx
from .exchange.peers import from_gymnasium, from_mdptoolbox, from_quantecon
from .exchange.storage import load, save
from .model import MDP
from .operators import bellman, evaluate, occupation, q_values
from .solution import Solution
from .solvers.constrained import ConstrainedSolution, solve_constrained
from .solvers.finite_horizon import FiniteSolution, solve_finite
from .solvers.infinite_horizon import solve, solve_total
from .solvers.options import Start
from .solvers.settings import Progress

__all__ = [
    "MDP",
    "Action",
    "ConstrainedSolution",
    "ConvergenceError",
    "FiniteSolution",
    "ModelError",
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
    "recurrent_classes",
    "save",
    "solve",
    "solve_constrained",
    "solve_finite",
    "solve_total",
    "to_networkx",
    "write_drn",
]
