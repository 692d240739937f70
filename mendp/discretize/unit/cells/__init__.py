"""What each step costs: the cells between the nodes of a grid, and the tail beyond the last."""
