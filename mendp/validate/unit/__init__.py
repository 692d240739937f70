"""The checks of a solved unit. In goes a `Result`, and out comes a verdict from each route.

Read `checks`, which runs them all, and then the routes: `theory` compares with renewal theory, `structure`
tests the shape of the solution, `simulation` draws its cycles, and `bound` bounds every policy from below.
`confirm` vouches for the counterexamples of a stress test.
"""
