"""The values at the nodes in, a policy in continuous time out.

`policy` says what to do in any state, with `waiting` for when to act. On `samples` of states, `structure`
finds the statements that hold and `thresholds` the limits. `words` and `notes` say so, with `figures`.
"""
