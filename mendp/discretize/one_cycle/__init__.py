"""A unit with a one-cycle criterion in, its best age out.

`moments` integrates a cycle's mean and variance, and `criterion` weighs them. `stopping` makes an MDP of
them, and `solver` refines it. `curves` gives both moments at every age.
"""
