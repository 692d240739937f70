"""How an inspected unit is shown: the `plot` of its policy, the `fit` of its wear, and its `page`.

`orders` sets out the rule on that page as a table.
"""
