"""A unit's result in, its `plot` and its account on the `page` out. `ages` rounds a policy for that page."""
