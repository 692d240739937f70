"""A function and many items in, their results out.

Read `running` first. `executors` are the places where it runs, and `time_limit` stops a single call.
"""
