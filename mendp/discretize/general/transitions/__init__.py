"""A grid in, an MDP and its values out.

`flow` gives the `rows` for waiting, from its `integrals`. `choices` gives those for actions and events, with
`quadrature` for their draws and a `shortlist` of many actions. `timed` keeps events that are due together in
order. `process` gathers them and finds the states
that matter, and `mistakes` refuses a model that makes no sense there. `reduction` hands those states to the
engine, and `values` holds its answer at the nodes.
"""
