"""From a unit to an MDP on a grid of ages, and back to a policy."""
