"""From a grid of ages to the exact cost, duration and probabilities of every step on it.

`rates` says what accrues per unit of age. `quadrature` integrates that over a cell, and `tail` from the
last node to infinity. `steps` holds both for a whole grid.
"""
