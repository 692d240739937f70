"""One ageing unit and its policies, in continuous time.

In go a life, costs and terms, as the user states them. Out comes a checked `Unit`, which tells every route
what is paid at each event (`unit.costs`) and what the route must be able to handle (`unit.features`).

Read `unit` and `terms` for what is stated, `costs` for what it means, `features` for how a route accepts a
unit, and `policy` for the form of an answer. `consistency` and `scales` serve `unit`.
"""
