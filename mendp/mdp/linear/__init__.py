"""A policy in, its values out: the linear equations of a chain."""
