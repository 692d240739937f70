"""From a number, a formula or a Python function of age to a `Curve` that knows where it is smooth.

`pieces` finds the jumps, kinks and smooth pieces of any function. `formula` compiles text to a function,
and says where its branches change. `curve` gives all three kinds of input one interface.
"""
