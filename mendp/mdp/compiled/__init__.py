"""A Python function in, machine code out. Read in this order:

kernels
    The decorator that every inner loop of the package wears.
cache
    Keeps compiled kernels on disk, and knows when they are stale.
threads
    Shares one pass over a large model among threads.
"""
