"""From the MDP of one grid to a policy in continuous ages, with the cells in which it is still unsure.

`values` calls the engine and forms the Q-values. `crossings` finds the zeros of a gap between two of them.
With it `bands` finds where each action is best, and `purchase` the age to buy. `solution` joins those.
"""
