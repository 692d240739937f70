"""From a `Unit` to its best policy, by way of a semi-Markov decision process on a grid of ages.

A unit passes through six stages. Each imports only those before it, and they are read in this order.

1. `grid` lays the first nodes, from the life and the costs alone.
2. `cells` integrates the cost, duration and probabilities of each step between two nodes.
3. `process` makes those steps the actions of an MDP.
4. `solve` has the engine solve it, and places each change of action between the nodes.
5. `refine` adds nodes around those changes, and solves again until they are exact.
6. `policy` checks the policy that was found, and returns it as the `Result` of `result`.

`evaluation` gives the cost of any policy from the first two stages. `constrained` runs all six under
shadow prices, and returns a `mixture`. `batch` is the same programme compiled, for many units with
constant costs.
"""
