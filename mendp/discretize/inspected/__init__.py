"""An `InspectedUnit` in, its best policy and the error of its cost out.

`solver` is the way in, and `result` what comes out. Between them, read:

1. `grid`, with `wear`, and `grades` on `forward`: what becomes of a unit that is left alone for a time.
2. `steps`: the costs, which make that a step of a semi-Markov decision process.
3. For exact readings, `exact`, which refines the `waits` and the `nodes`; `schedules` reads the policy back.
4. For readings that may be wrong, `beliefs` states a POMDP, and `noisy` refines its waits.
5. `bands` and `runs` turn each kind of policy into a rule for a crew, and `advice` follows it for one unit.
6. `uninspected` prices the rule that inspections must beat.
"""
