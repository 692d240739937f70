"""From a table to observations, to a fitted life, to how sure the decision is.

A CSV, TSV or xlsx file goes in. A life comes out, which remembers the evidence that it rests on. Read:

1. `tables`: the file as a header and rows of text. Fleets are read by it too.
2. `observations`: what the columns mean, and so the `Records`.
3. `fitting`: the life of greatest likelihood, and the other lives that the records allow.
4. `planner` and `decision`: the best policy for each of those lives, and so the intervals and the regret.
5. `kijima`: the same for imperfect repair, which takes a general model.

`lives` is the way in from a problem file: it reads a `[life]` table. `wear` fits measured wear instead.
"""
