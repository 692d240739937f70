"""A grid in, an MDP and its values out.

`flow` gives the `rows` for waiting, and `choices` those for actions and events, with `quadrature` for their
draws and a `shortlist` of many actions. `process` gathers them and finds the states that matter. `reduction`
hands those to the engine, and `values` holds its answer at the nodes.
"""
