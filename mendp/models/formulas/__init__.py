"""A user's numbers, formulas and Python functions in, functions on arrays that know their jumps out.

For a function of age: `pieces` finds the jumps, kinks and smooth pieces of any function, `formula` compiles
text, and `curve` gives the three kinds of input one interface. For the variables of a general model:
`several` holds formulas and functions, and `tracing` runs a function for single numbers on whole arrays.
"""
