"""A model in, its best policy out. Read in this order:

infinite_horizon, options, settings
    `solve` and `solve_total`, their arguments, and what a method is told of them.
choice
    Chooses a method, and holds its answer to the tolerance.
decomposition
    Splits a model whose gain varies, or which can cycle in no time, into pieces that any method can solve.
policy_iteration, inexact_policy_iteration, improvement, extended_precision
    Policy iteration: on a few cut states, on any model, and with more digits.
value_iteration, modified_policy_iteration, linear_program, highs
    The other methods, and the LP solver. Each method takes a `System` and returns an `Answer`.
residuals, error_bounds, plateaus
    How far an `Answer` can be from the truth.
finite_horizon, constrained, mixture
    `solve_finite`; `solve_constrained`, and its master LP.
"""
