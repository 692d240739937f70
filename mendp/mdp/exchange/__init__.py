"""An `MDP` to and from other forms. The files do not depend on the solvers, and can be read in any order:

storage
    Our own .npz files.
peers, drn
    The arrays of other tools, and Storm's files.
graph
    Recurrent classes, and networkx.
"""
