"""The tolerances that several packages share. Each is a share of the size of what it is compared with.

A tolerance that one file alone needs is named there. The engine, `mendp.mdp`, keeps its own.
"""

# What rounding leaves in a short sum or product: some 45 units in the last place of a float.
ROUNDING = 1e-14
# What rounding leaves once it has piled up, in a long sum or an integral. A smaller difference has no sign.
NOISE = 1e-13
# Two numbers that were stated or derived to be equal, such as an age and the step that falls on it.
COINCIDENT = 1e-12
# Two computed costs this close are a tie: neither policy can be said to be the better.
TIE = 1e-11

# These two are no shares. They stand in for 0 and for infinity, where a ratio must stay defined.
TINY, VAST = 1e-300, 1e300
