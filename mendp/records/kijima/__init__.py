"""Planning for a life that was fitted under Kijima's imperfect repair.

A `Unit` with such a life goes in. A general model comes out, and the regret of planning by it. Read:

1. `model`: the unit's costs, restated on a virtual age.
2. `chain`: what it costs to follow one fit's policy if another fit is the truth.
3. `planner`: both, in the form that `decision` asks for.
"""
