"""A general model's solution in, its picture and its part of the page out.

`extent` finds the ranges worth showing, `panels` chooses the axes and slices, and `plot` draws them as
`bands` or `regions`. `page` has the words for any model, and `kijima` those for a unit with fitted repairs.
"""
