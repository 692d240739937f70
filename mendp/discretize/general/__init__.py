"""A general model in, its best policy out. The method is in docs/general-method.md.

There
    `survey` finds each variable's scale and jumps, and `mesh` lays nodes on it. `grid` numbers the nodes and
    shares a landing among them. `flow` gives the rows for waiting, and `choices` those for actions and
    events, with `quadrature` for their draws and `flips` for where to cut them. `process` gathers the `rows`,
    and `reduction` leaves out the states that need none.
Again
    `error` bounds the error and says where it arises, `refine` makes the next mesh, and `solver` is the loop.
Back
    `policy` reads the `values` between the nodes. `structure` finds what holds of the policy, `thresholds`
    where its limits lie, and `words` says so. `result` is what a user gets, and `advice` what `--at` prints.
"""
