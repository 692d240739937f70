"""A general model in, its best policy out. The method is in docs/general-method.md.

Read `solver` first: it is the loop over finer and finer meshes. Its stages are, in order:

nodes/
    From the model to a grid of states.
transitions/
    From the grid to an MDP, and the engine's answer to it.
accuracy/
    From that answer to a bound on its error, and the next mesh.
reading/
    From the last answer to a policy in continuous time, its structure and its words.

`limits` says why a model or a tolerance is refused. `result` is what a user gets, and `advice` what
``--at`` prints.
"""
