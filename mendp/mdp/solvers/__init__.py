"""A model in, its best policy out. Read in this order:

infinite_horizon
    `solve` and `solve_total`: they choose a method, and hold its answer to the tolerance.
decomposition
    Splits a model whose gain varies, or which can cycle in no time, into pieces that any method can solve.
policy_iteration, value_iteration, modified_policy_iteration, linear_program
    The methods. Each takes a `System` and returns an `Answer`.
error_bounds
    How far an `Answer` can be from the truth.
finite_horizon, constrained, mixture
    `solve_finite`; `solve_constrained`, and its master LP.
"""
