"""An `MDP` to and from other forms. The files do not depend on the solvers, and can be read in any order:

storage
    Our own .npz files.
peers
    The arrays and files of other tools.
graph
    Recurrent classes, and networkx.
"""
