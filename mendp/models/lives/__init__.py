"""Life distributions.

Parameters, a hazard formula or another library's distribution go in. A `Life` comes out, which gives
the hazard and the cumulative hazard at any age, however far in the tail. Read:

1. `life`: what every life offers.
2. `families`: the Weibull and five others.
3. `hazard` and `distribution`: a life from a formula, and from scipy.stats.
4. `modes`: mixtures and competing risks, and `as_life`, which accepts any of the above.
5. `records` and `fitted`: observed lives, and a life that remembers that it was fitted to them.
6. `lifelines`: a life that was fitted by that library.
"""
