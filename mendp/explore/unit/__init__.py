"""What a unit is compared with: simpler `rules`, `block` replacement, and the `margins` of its ages.

`block_cost` prices one interval for `block`.
"""
