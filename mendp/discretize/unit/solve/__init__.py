"""Solve the MDP of one grid, and place the changes of action between its nodes."""
